// Runs a script that imports the TypeScript source: node scripts/run.js SCRIPT [ARGUMENTS]
import { basename, dirname, join, parse } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { BUNDLING } from './bundling.js';

const root = join(import.meta.dirname, '..');
const [script] = process.argv.splice(2, 1);
const outfile = join(root, 'node_modules/.cache/afdx', `${basename(dirname(script))}-${parse(script).name}.js`);
await build({ ...BUNDLING, banner: {}, entryPoints: [join(root, script)], outfile, packages: 'external' });
process.chdir(root);
await import(pathToFileURL(outfile));
