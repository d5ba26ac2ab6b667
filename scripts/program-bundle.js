// Builds the program: the command line as one function in one file, which bin/code-cache.js compiles and calls.
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { build } from 'esbuild';

const OCLIF = resolve('node_modules/@oclif/core/lib');
/** The parts of oclif that its Command and its errors import, and that declaring flags does not use. */
const SELDOM_USED = /^\.\.?\/(\.\.\/)?(config|ux|ux\/theme|help|help\/util|parser|screen|handle|warn)$/;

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
        module.exports = new Proxy({}, { get: (_, key) => key === '__esModule' || from()(${JSON.stringify(`./${relative(OCLIF, path).replaceAll('\\', '/')}`)})[key] });`,
    }));
  },
};

/** Loading these takes longer than checking a small capture, and most tables need neither, so each is loaded at its first use. */
const AT_FIRST_USE = {
  'string-width': "export default (text) => require('string-width').default(text);",
  'cli-table3': "export default function (options) { return new (require('cli-table3'))(options); }",
};
const lazyTables = {
  name: 'lazy-tables',
  setup(bundler) {
    bundler.onResolve({ filter: /^(string-width|cli-table3)$/ }, ({ path, importer }) =>
      importer.startsWith(resolve('src')) ? { path, namespace: 'first-use' } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'first-use' }, ({ path }) => ({
      resolveDir: resolve('.'),
      contents: AT_FIRST_USE[path],
    }));
  },
};

export async function buildProgram(options) {
  const { metafile, outputFiles } = await build({
    ...options,
    entryPoints: ['src/program.ts'],
    format: 'cjs',
    write: false,
    plugins: [...options.plugins, leanOclif, lazyTables],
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
