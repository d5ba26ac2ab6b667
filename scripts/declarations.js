import { generateDtsBundle } from 'dts-bundle-generator';
import { format, resolveConfig } from 'prettier';

export const DECLARATIONS_FILE = 'types/afdx.d.ts';

/** The library's declarations as one file, with only what its exports refer to. */
export async function declarations() {
  const output = { exportReferencedTypes: false, noBanner: true, sortNodes: true };
  const [text] = generateDtsBundle([{ filePath: 'src/index.ts', output }], { preferredConfigPath: 'tsconfig.json' });
  // The compiler orders an inferred union by where it first met each member, which any change to the source may move.
  const sorted = text.replace(/(?<=: \()"[\w-]+"( \| "[\w-]+")+(?=\)\[\])/g, (union) =>
    union.split(' | ').sort().join(' | '),
  );
  const options = { ...(await resolveConfig(DECLARATIONS_FILE)), parser: 'typescript' };
  return format(`// Made by "npm run docs". Change the source, not this file.\n\n${sorted}`, options);
}
