import assert from "node:assert/strict";
import { inverse, Matrix } from "ml-matrix";
import { Random } from "../../src/math/random.ts";
import { addGram, Factor, mirror, quadraticForm, rowProducts } from "../../src/math/symmetric.ts";

function close(found, expected, what) {
  assert.equal(found.length, expected.length);
  found.forEach((x, i) => assert.ok(Math.abs(x - expected[i]) < 1e-9, `${what}, entry ${i}`));
}

Deno.test("the dense kernels agree with plain algebra at every remainder of their blocks", () => {
  const random = Random.seeded(1);
  for (const n of [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 37, 102]) {
    for (const width of [1, 4, 7]) {
      const [rows, others, x] = [n * width, 3 * width, n].map((size) => random.normals(size));
      const R = Matrix.from1DArray(n, width, rows);
      const A = R.mmul(R.transpose()).mul(0.5).add(Matrix.eye(n));
      const matrix = addGram(Float64Array.from(Matrix.eye(n).to1DArray()), 0.5, rows);
      const column = Matrix.columnVector([...x]);
      close([quadraticForm(matrix, x)], [column.dot(A.mmul(column))], "form");
      close(mirror(matrix.slice()), A.to1DArray(), `gram ${n}`);
      const products = R.mmul(Matrix.from1DArray(3, width, others).transpose());
      close(rowProducts(rows, others, width), products.to1DArray(), `products ${n}`);
      const [factor, expected] = [new Factor(matrix), inverse(A)];
      close(factor.inverse(), expected.to1DArray(), `inverse ${n}`);
      close(factor.solve(x.slice()), expected.mmul(column).to1DArray(), `solve ${n}`);
      close(factor.colour(factor.whiten(x.slice())), x, `colour ${n}`);
    }
  }
});

Deno.test("a matrix that is not positive definite gives NaN, and spoils no later result", () => {
  assert.ok(Number.isNaN(new Factor(new Float64Array(25).fill(-1)).logDeterminant()));
  close([new Factor(Float64Array.of(2, 0, 1, 3)).logDeterminant()], [Math.log(5)], "determinant");
  close(addGram(new Float64Array(1), 1, Float64Array.of(1, 2, 3)), [14], "gram");
});
