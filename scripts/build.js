// Bundles the source into dist/, and writes the manifest that oclif's help and completion are made from.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Plugin } from '@oclif/core';
import { build } from 'esbuild';
import { BUNDLING } from './bundling.js';
import { licenceNotices } from './licences.js';
import { buildProgram } from './program-bundle.js';
import { buildWebAssembly } from './web-assembly.js';

const root = join(import.meta.dirname, '..');
process.chdir(root);
for (const path of ['dist', 'oclif.manifest.json']) rmSync(path, { recursive: true, force: true });

// Importing node:process reads every property, and reading stdin makes a pipe that we share with others non-blocking.
const lazyProcess = {
  name: 'lazy-process',
  setup(bundler) {
    bundler.onResolve({ filter: /^(node:)?process$/ }, () => ({ path: 'process', namespace: 'lazy' }));
    bundler.onLoad({ filter: /./, namespace: 'lazy' }, () => ({ contents: 'module.exports = globalThis.process;' }));
  },
};

// These packages get our WebAssembly, which works under "ulimit -v". They get no fetch: zstddec would use it to decode
// base64, and Node's fetch starts WebAssembly of its own.
const portableWebAssembly = {
  name: 'portable-web-assembly',
  setup(bundler) {
    const ours = JSON.stringify(join(root, 'src/core/capture/compression/web-assembly.ts'));
    bundler.onLoad({ filter: /node_modules[\\/](hash-wasm|zstddec)[\\/]/ }, ({ path }) => ({
      contents: `import { WebAssembly } from ${ours}; const fetch = undefined;\n${readFileSync(path, 'utf8')}`,
    }));
  },
};

const SHIPPED = {
  ...BUNDLING,
  metafile: true,
  plugins: [lazyProcess, portableWebAssembly],
  // Only xxHash32 is used. The package's index has every hash, which would be a tenth of what each command reads as it starts.
  alias: { 'hash-wasm': 'hash-wasm/dist/xxhash32.umd.min.js' },
};
const SMALL = {
  ...SHIPPED,
  // Names stay, so that a stack trace can be read.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  external: ['typescript'],
};
const commands = readdirSync('src/commands', { recursive: true })
  .filter((path) => path.endsWith('.ts'))
  .map((path) => `commands/${path.replace(/\.ts$/, '').replaceAll('\\', '/')}`);
const unlisted = commands.find((path) => !readFileSync('src/command-table.ts', 'utf8').includes(`./${path}.js`));
if (unlisted) throw new Error(`add ${unlisted} to src/command-table.ts`);

const { metafile } = await build({
  ...SMALL,
  entryPoints: {
    'lib/help': 'src/cli/help.ts',
    'lib/daemon': 'src/cli/iom/daemon.ts',
    'lib/config-worker': 'src/core/daqbios/server/config-worker.ts',
    'lib/engine-worker': 'src/core/board/software/engine-worker.ts',
    // oclif reads each command from a file of its own, for the manifest and for help.
    ...Object.fromEntries(commands.map((path) => [path, `src/${path}.ts`])),
  },
  outdir: 'dist',
  splitting: true,
  chunkNames: 'lib/[hash]',
});
await buildWebAssembly();
const program = await buildProgram(SMALL);

// The library is a bundle of its own, so that it shares no chunk with the command line and its dependencies.
const library = await build({
  ...SHIPPED,
  entryPoints: { index: 'src/index.ts' },
  outdir: 'dist/library',
  splitting: true,
  minifySyntax: true,
});

// What an HTML report carries within it.
const page = await build({
  entryPoints: ['src/page/page.ts', 'src/page/page.css'],
  outdir: 'dist/lib',
  bundle: true,
  minify: true,
  target: 'es2022',
  metafile: true,
  logLevel: 'warning',
  banner: { js: '/* Charts by uPlot, copyright Leon Sorokin, under the MIT licence. */' },
});

writeFileSync('dist/THIRD-PARTY-LICENSES.txt', licenceNotices([metafile, program, library.metafile, page.metafile]));

for (const name of ['AFDX_HOST', 'AFDX_DEV', 'NODE_ENV']) delete process.env[name];
const plugin = new Plugin({
  root,
  type: 'core',
  ignoreManifest: true,
  errorOnManifestCreate: true,
  respectNoCacheDefault: false,
});
await plugin.load();

writeFileSync('oclif.manifest.json', JSON.stringify(plugin.manifest));
