import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

/** Every bundle lies two folders below the package's root. This source file, as tests load it, lies three below. */
export function packageFile(path: string): URL {
  const isBundled = existsSync(new URL('../../package.json', import.meta.url));
  return new URL(`${isBundled ? '../../' : '../../../'}${path}`, import.meta.url);
}

export const builtFile = (name: string): URL => packageFile(`dist/lib/${name}`);

export function cacheFolder(): string {
  const { AFDX_CACHE_DIR: own = '', XDG_CACHE_HOME: shared = '' } = process.env;
  return own === '' ? join(shared === '' ? join(homedir(), '.cache') : shared, 'afdx') : own;
}
