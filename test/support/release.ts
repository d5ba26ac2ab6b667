import { execFileSync, spawnSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';

/** The commit of each release, oldest first. */
export const RELEASES = ['a111986', '9876c7d'];

/** False in a shallow clone, and in a copy with no history. */
export const hasCommit = (commit: string) => spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`]).status === 0;

/** Builds a release in an empty folder, with today's dependencies, and returns the path of its binary. */
export function buildRelease(commit: string, folder: string) {
  const archive = execFileSync('git', ['archive', commit], { maxBuffer: 1 << 28 });
  execFileSync('tar', ['-x', '-C', folder], { input: archive });
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
  execFileSync(process.execPath, [join(folder, 'scripts/build.js')], { cwd: folder, stdio: 'pipe' });
  return join(folder, 'bin/run.js');
}
