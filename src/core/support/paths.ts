import { homedir } from 'node:os';
import { join } from 'node:path';

/** The build puts this file, like every bundle, two folders below the package's root. */
const root = new URL('../../', import.meta.url);

export const packageFile = (path: string): URL => new URL(path, root);
export const builtFile = (name: string): URL => packageFile(`dist/lib/${name}`);

export function cacheFolder(): string {
  const { AFDX_CACHE_DIR: own = '', XDG_CACHE_HOME: shared = '' } = process.env;
  return own === '' ? join(shared === '' ? join(homedir(), '.cache') : shared, 'afdx') : own;
}
