// Help and completion. They need oclif's whole configuration and its plugins, so they are a bundle of their own.
import { fileURLToPath } from 'node:url';
import { type Interfaces, run, settings } from '@oclif/core';

import manifest from '../../package.json' with { type: 'json' };
import { packageFile } from '../core/support/paths.js';

/** A command's own help needs no plugin. */
export async function runOclif(argv: string[], withPlugins: boolean): Promise<void> {
  // oclif's own listener would turn a full disk into a crash.
  process.stdout.removeAllListeners('error').on('error', () => undefined);
  settings.enableAutoTranspile = false;
  const plugins = withPlugins ? manifest.oclif.plugins : [];
  const pjson = { ...manifest, oclif: { ...manifest.oclif, plugins } } as Interfaces.PJSON;
  await run(argv, { root: fileURLToPath(packageFile('.')), pjson, userPlugins: false, devPlugins: false });
}
