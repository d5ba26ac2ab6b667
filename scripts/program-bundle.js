// Builds the program: the command line as one function in one file, which bin/code-cache.js compiles and calls.
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { build } from 'esbuild';

const OCLIF = resolve('node_modules/@oclif/core/lib');
/** The parts of oclif that its Command and its errors import, and that declaring flags does not use. */
const SELDOM_USED = /^\.\.?\/(\.\.\/)?(config|ux|ux\/theme|help|help\/util|screen|handle|warn)$/;

/** Importing all of oclif takes longer than sending a message, so the rest of it is loaded from its package, if it is touched. */
const leanOclif = {
  name: 'lean-oclif',
  setup(bundler) {
    bundler.onResolve({ filter: /^@oclif\/core$/ }, ({ path }) => ({ path, namespace: 'parts' }));
    bundler.onLoad({ filter: /./, namespace: 'parts' }, () => ({
      resolveDir: OCLIF,
      contents: `export { Command } from './command.js'; export * as Args from './args.js';
        export * as Flags from './flags.js';`,
    }));
    bundler.onResolve({ filter: SELDOM_USED }, ({ path, resolveDir, namespace }) =>
      namespace === 'file' && resolveDir.startsWith(OCLIF)
        ? { path: resolve(resolveDir, path), namespace: 'later' }
        : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'later' }, ({ path }) => ({
      resolveDir: OCLIF,
      contents: `const from = () => require('node:module').createRequire(require('node:module').createRequire(__filename).resolve('@oclif/core'));
        module.exports = new Proxy({}, { get: (_, key) => from()(${JSON.stringify(`./${relative(OCLIF, path).replaceAll('\\', '/')}`)})[key] });`,
    }));
  },
};

export async function buildProgram(options) {
  const { metafile, outputFiles } = await build({
    ...options,
    entryPoints: ['src/program.ts'],
    format: 'cjs',
    write: false,
    plugins: [...options.plugins, leanOclif],
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': '__url' },
    banner: { js: "'use strict';const __url=require('node:url').pathToFileURL(__filename).href;" },
  });
  // esbuild escapes all but comments and patterns, and ASCII is the quickest to read.
  const code = outputFiles[0].text.replace(
    /[^\0-\x7f]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  const id = createHash('sha256').update(code).digest('hex');
  writeFileSync('dist/lib/program.cjs', `// ${id}\n(function (module, require, __filename, __dirname) {${code}\n})`);
  return metafile;
}
