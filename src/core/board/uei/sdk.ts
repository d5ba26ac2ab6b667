import { readdir } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { AfdxError, fileError } from '../../support/errors.js';

export interface Sdk {
  includes: string[];
  library: string;
  /** libUeiPal, which older releases do not have. */
  support?: string;
}

const MAX_DEPTH = 4;
/** Where the SDK's "make install" puts its libraries. */
const INSTALLED = ['/usr/local/lib', '/usr/lib'];

/** Shallowest first. */
async function listFiles(root: string, depth: number): Promise<string[]> {
  const entries = await readdir(root, { withFileTypes: true });
  const folders = depth > 0 ? entries.filter((entry) => entry.isDirectory() && !entry.name.startsWith('.')) : [];
  const below = await Promise.all(
    folders.map((folder) => listFiles(join(root, folder.name), depth - 1).catch(() => [])),
  );
  return [
    ...entries
      .filter((entry) => !entry.isDirectory())
      .map((entry) => join(root, entry.name))
      .sort(),
    ...below.flat(),
  ];
}

export async function findSdk(folder: string): Promise<Sdk> {
  const files = await listFiles(resolve(folder), MAX_DEPTH).catch((error: unknown) =>
    Promise.reject(fileError('read', folder, error)),
  );
  const headers = files.filter((path) => basename(path) === 'PDNA.h');
  const header = headers.find((path) => basename(dirname(path)) === 'DAQLib') ?? headers[0];
  if (header === undefined)
    throw new AfdxError(
      'sdk-unusable',
      `the header PDNA.h is not under ${folder}`,
      "give --sdk the PowerDNA SDK's top folder, which has src/DAQLib",
    );
  const installed = (await Promise.all(INSTALLED.map((path) => listFiles(path, 0).catch(() => [])))).flat();
  const library = (name: string): string | undefined =>
    [...files, ...installed].find((path) => new RegExp(`^lib${name}\\.so(\\.\\d+)*$`).test(basename(path)));
  const main = library('powerdna');
  if (main === undefined)
    throw new AfdxError(
      'sdk-unusable',
      `the library libpowerdna.so is not under ${folder}, nor installed`,
      'build the SDK first, with "make" in its src folder',
    );
  const supportHeaders = files.filter((path) => /^UeiPal.*\.h$/i.test(basename(path)));
  return {
    includes: [...new Set([header, ...supportHeaders].map((path) => dirname(path)))],
    library: main,
    support: library('UeiPal'),
  };
}
