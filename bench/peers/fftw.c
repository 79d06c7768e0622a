/* Prints the least milliseconds of a float32 transform by FFTW: fftw REPEATS X Y Z. */
#include <fftw3.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return 1e3 * time.tv_sec + 1e-6 * time.tv_nsec;
}

int main(int count, char **args) {
  if (count != 5) return 2;
  int repeats = atoi(args[1]), x = atoi(args[2]), y = atoi(args[3]), z = atoi(args[4]);
  size_t size = (size_t)x * y * z;
  float *image = fftwf_alloc_real(size);
  fftwf_complex *spectrum = fftwf_alloc_complex((size_t)(x / 2 + 1) * y * z);
  fftwf_plan plan = fftwf_plan_dft_r2c_3d(z, y, x, image, spectrum, FFTW_MEASURE);
  for (size_t i = 0; i < size; i++) image[i] = rand() / (float)RAND_MAX;
  double least = 1e300;
  for (int i = 0; i < repeats; i++) {
    double start = now();
    fftwf_execute(plan);
    double taken = now() - start;
    if (taken < least) least = taken;
  }
  printf("%f\n", least);
  return 0;
}
