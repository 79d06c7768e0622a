/** What the curvatures of graded components say of their masses, and of which need to move often. */

export interface Grading {
  /** Each component's curvature as a multiple of the mean. */
  readonly multiples: readonly number[];
  /** The components that shape the product, if the rest are so flat that most paths can hold them. */
  readonly shaped?: readonly number[];
}

/** All but this many components count as flat if they have at most this share of the curvature. */
const SHAPED = 3;
const FLAT_SHARE = 0.05;

/** Any component can grow stiffer after warm-up, so at least this share of its mass is the mean's. */
const LEAST_POOLED = 0.1;

/**
 * Components that are near each other in size trade places after warm-up. So each curvature is drawn
 * towards their mean, by the squared ratio of their geometric mean to it.
 */
export function grade(curvatures: readonly number[]): Grading {
  const q = curvatures.length;
  const total = curvatures.reduce((sum, own) => sum + own);
  const shares = curvatures.map((own) => own / total);
  const likeness = q * Math.exp(shares.reduce((sum, share) => sum + Math.log(share), 0) / q);
  const pooled = Math.max(LEAST_POOLED, likeness ** 2);
  const multiples = shares.map((share) => pooled + (1 - pooled) * q * share);

  const order = [...shares.keys()].sort((a, b) => shares[b] - shares[a]);
  const rest = order.slice(SHAPED).reduce((sum, k) => sum + shares[k], 0);
  return { multiples, ...q > SHAPED && rest <= FLAT_SHARE && { shaped: order.slice(0, SHAPED) } };
}
