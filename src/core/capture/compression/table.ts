import { AfdxError } from '../../support/errors.js';
import type { Unpack } from './unpack.js';

interface Compression {
  /** Its first four bytes, in hex. */
  magic: RegExp;
  load(): Promise<{ unpack: Unpack }>;
}

const unread = (name: string, program: string) => (): never => {
  throw new AfdxError(
    'bad-capture',
    `the file is packed with ${name}, which cannot be read`,
    `unpack it into a pipe: "${program} FILE | afdx pcap decode -"`,
  );
};

const COMPRESSIONS: readonly Compression[] = [
  { magic: /^1f8b/, load: () => import('./gzip.js') },
  // Programs that compress in parallel begin with a frame to be skipped.
  { magic: /^(28b52ffd|5.2a4d18)/, load: () => import('./zstd.js') },
  { magic: /^04224d18/, load: () => import('./lz4.js') },
  { magic: /^02214c18/, load: unread("lz4's legacy format", 'lz4 -dc') },
  { magic: /^fd377a58/, load: unread('xz', 'xz -dc') },
  { magic: /^425a683/, load: unread('bzip2', 'bzip2 -dc') },
  { magic: /^504b0304/, load: unread('zip', 'unzip -p') },
];

export const compressionOf = (head: Buffer): Compression | undefined =>
  COMPRESSIONS.find(({ magic }) => magic.test(head.toString('hex', 0, 4)));
