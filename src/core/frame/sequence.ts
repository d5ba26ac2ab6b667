/** Sequence numbers are 0 once after a reset, then go round 1 to 255. */
export function nextSn(sn: number): number {
  return sn === 255 ? 1 : sn + 1;
}

/** How many frames after `from` the non-zero `to` comes: 0 to 254, or up to 255 after a reset. */
export function snDistance(from: number, to: number): number {
  return to >= from ? to - from : to - from + 255;
}

/** An SN at most this far ahead is newer; one further ahead is taken to be behind. */
export const HALF_RING = 127;
