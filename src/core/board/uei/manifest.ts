import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import * as v from 'valibot';
import { AfdxError } from '../../support/errors.js';

/** Goes up when what native/uei-bridge.c does changes. */
export const BRIDGE_REVISION = 2;

const ManifestSchema = v.object({
  version: v.string(),
  revision: v.optional(v.number()),
  bridge: v.string(),
  library: v.string(),
  /** The library's size and time when the bridge was compiled against its headers. */
  libraryStamp: v.string(),
  /** Our names, in the order in which the bridge gives them. */
  counters: v.array(v.string()),
  missingCounters: v.array(v.string()),
  speeds: v.array(v.number()),
  sendArguments: v.number(),
});

/** What set-up built and found. */
export type Manifest = v.InferOutput<typeof ManifestSchema>;

export const manifestPath = (cache: string): string => join(cache, 'uei', 'bridge.json');

export async function stampOf(path: string): Promise<string> {
  const { size, mtimeMs } = await stat(path);
  return `${size} ${mtimeMs}`;
}

/** A bridge for another library, or of another revision, could corrupt memory, so it is refused. */
export async function readManifest(cache: string): Promise<Manifest> {
  const refuse = (message: string): never => {
    throw new AfdxError(
      'no-native-support',
      message,
      'run "afdx iom setup-uei --sdk DIR" with the folder of your PowerDNA SDK',
    );
  };
  const manifest = await readFile(manifestPath(cache), 'utf8')
    .then((text) => v.parse(ManifestSchema, JSON.parse(text)))
    .catch(() => refuse('access to UEI boards has not been set up'));
  if (manifest.revision !== BRIDGE_REVISION) refuse("the bridge to UEI's library was built by another version of afdx");
  if ((await stampOf(manifest.library).catch(() => '')) !== manifest.libraryStamp)
    refuse(`${manifest.library} has changed or gone since set-up`);
  return manifest;
}
