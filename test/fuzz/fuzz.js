import { AfdxError } from '../../src/core/support/errors.js';
import { seededRandom } from '../../src/core/support/random.js';
import { mutate } from './mutate.js';
import { TARGETS } from './targets.js';

/** Runs one input. Undefined unless it found something. */
export async function attempt(target, bytes, random) {
  try {
    await target.run(Buffer.from(bytes), random);
    return undefined;
  } catch (error) {
    return error instanceof AfdxError && error.code !== 'internal' ? undefined : error;
  }
}

/** Feeds a fresh target `cases` mutated inputs, and returns its findings. `before` sees each input first. */
export async function fuzz(name, seed, cases, before = () => {}) {
  const random = seededRandom(seed);
  const target = await TARGETS[name]();
  const findings = [];
  for (let i = 0; i < cases; i++) {
    const bytes = mutate(target.seeds, random);
    before(bytes);
    const error = await attempt(target, bytes, random);
    if (error) findings.push({ name, seed, input: bytes.toString('hex'), error: error.stack });
  }
  await target.close?.();
  return findings;
}
