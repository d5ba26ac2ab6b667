const monotonicUs = (): number => Number(process.hrtime.bigint()) / 1000;

/** What to add to the system's monotonic clock to get Unix time. Threads share one, so that they agree. */
export function clockOffsetUs(): number {
  monotonicUs();
  return (performance.timeOrigin + performance.now()) * 1000 - monotonicUs();
}

/** A clock in Unix microseconds that never steps, and is cheap to read. */
export function createClock(offsetUs = clockOffsetUs()): () => number {
  // A pause between the two readings can only make the difference too large, so the least of a few is right.
  const samples = Array.from({ length: 5 }, () => -performance.now() * 1000 + monotonicUs());
  const originUs = offsetUs + Math.min(...samples);
  return () => originUs + performance.now() * 1000;
}
