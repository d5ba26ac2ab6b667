// The licence of every package that a bundle holds. A package with no licence text fails the build.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Texts that a package does not ship, in a file named after it: its own licence, or that of code which it embeds. */
const SUPPLEMENTS = join(import.meta.dirname, 'licences');
/** For each package that embeds compiled code of other authors, words that its notice must have to credit them. */
const EMBEDDED = { 'hash-wasm': 'xxHash', zstddec: 'Zstandard' };
/** WebAssembly's first bytes, in base64. */
const WEB_ASSEMBLY = 'AGFzbQE';

/** The innermost package that holds a file, since a package may have packages of its own. */
const folderOf = (path) => /^(?:[a-z-]+:)?(.*node_modules\/(?:@[^/]+\/)?[^/]+)/.exec(path)?.[1];

function noticeOf(folder, inputs) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const supplement = join(SUPPLEMENTS, `${name.replace('/', '+')}.txt`);
  const shipped = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && /^(licen[cs]e|copying|notice)/i.test(entry.name))
    .map((entry) => join(folder, entry.name));
  const text = [...shipped.sort(), supplement]
    .filter(existsSync)
    .map((path) => readFileSync(path, 'utf8').trim())
    .join('\n\n');
  if (!/permission|redistribution/i.test(text))
    throw new Error(`${name} is bundled, and ships no licence text: put its licence in ${supplement}`);
  const embedsCode = inputs.some((path) => existsSync(path) && readFileSync(path, 'latin1').includes(WEB_ASSEMBLY));
  if (embedsCode && !(name in EMBEDDED && text.includes(EMBEDDED[name])))
    throw new Error(`${name} embeds WebAssembly: name its source in EMBEDDED, and put that licence in ${supplement}`);
  return `${name} ${version} (${license})\n\n${text}\n`;
}

/** The text of THIRD-PARTY-LICENSES.txt, from esbuild's metafile of each bundle. */
export function licenceNotices(metafiles) {
  const inputs = [...new Set(metafiles.flatMap((metafile) => Object.keys(metafile.inputs)))];
  const folders = [...new Set(inputs.map(folderOf))].filter(Boolean);
  const notices = folders.map((folder) =>
    noticeOf(
      folder,
      inputs.filter((path) => folderOf(path) === folder),
    ),
  );
  return [...new Set(notices)].sort().join(`\n${'-'.repeat(80)}\n`);
}
