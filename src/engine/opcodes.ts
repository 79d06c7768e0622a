/** The words of an encoded pass. The kernels' interpreter is compiled from this file too. */

/** A call is its kernel, the number of its arguments, and then each argument's words. */
export enum Kernel {
  AddProduct,
  Clear,
  Combine,
  Copy,
  Dot,
  Drift,
  ExpandBasis,
  Filter,
  ForwardPlane,
  Gather,
  HyperForces,
  InversePlane,
  KeepOutside,
  Kick,
  Multiply,
  ProjectBasis,
  Scatter,
  SpectralDot,
  TabulateCentring,
  TabulateMatern,
  TabulateRescaling,
  TabulateSteps,
  TransformSheet,
  WhiteNoise,
}

/** An argument is base + stride·index to a kernel that takes an integer, and otherwise `Real`. */
export enum Word {
  Index,
  Base,
  Stride,
  Real,
  Size,
}

/** What an argument's stride is multiplied by. */
export enum Index {
  Slab,
  FoldedSlab,
  /** The slab's place in its batch. The argument is relative to the thread's private memory. */
  Private,
}
