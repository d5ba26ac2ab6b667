// Compiles each AssemblyScript file of src/wasm to dist/lib/NAME.wasm.
import { createHash } from 'node:crypto';
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

// Memory is 16 MB from the start. Once any has grown, V8 tests at every access whether a typed array has lost its buffer.
const FLAGS = [
  '--initialMemory',
  '256',
  '-O3',
  '--runtime',
  'stub',
  '--noAssert',
  '--enable',
  'simd',
  '--use',
  'abort=',
];
/** The compiler takes seconds to load, so what it has made is kept. */
const KEPT = 'node_modules/.cache/afdx';

export async function buildWebAssembly() {
  const { version } = createRequire(import.meta.url)('assemblyscript/package.json');
  mkdirSync(KEPT, { recursive: true });
  for (const file of readdirSync('src/wasm').filter((name) => name.endsWith('.ts'))) {
    const source = `src/wasm/${file}`;
    const hash = createHash('sha256').update(`${version} ${FLAGS.join(' ')} ${readFileSync(source, 'utf8')}`);
    const made = `${KEPT}/${hash.digest('hex')}.wasm`;
    if (!existsSync(made)) {
      const { error, stderr } = await (await import('assemblyscript/asc')).main([source, '-o', made, ...FLAGS]);
      if (error) throw new Error(`${source} does not compile:\n${stderr.toString()}`);
    }
    copyFileSync(made, `dist/lib/${file.replace(/\.ts$/, '.wasm')}`);
  }
}
