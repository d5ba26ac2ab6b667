import { spawnSync } from 'node:child_process';

/** Whether to skip tests that need an outside program. In CI they always run, and fail without it. */
export function lacks(program: string) {
  const missing = !process.env.CI && spawnSync(program, ['--version']).error !== undefined;
  if (missing) console.warn(`The tests that need ${program} are skipped: it is not installed.`);
  return missing;
}
