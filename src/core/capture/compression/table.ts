import { AfdxError } from '../../support/errors.js';
import type { UnpackFrame } from './input.js';

interface Compression {
  name: string;
  /** The first bytes of each frame, in hex. */
  magic: string;
  load(): Promise<{ unpackFrame: UnpackFrame }>;
}

const refused = (name: string, magic: string, program: string): Compression => ({
  name,
  magic,
  load() {
    throw new AfdxError(
      'bad-capture',
      `the file is packed with ${name}, which cannot be read`,
      `unpack it into a pipe: "${program} FILE | afdx pcap decode -"`,
    );
  },
});

export const COMPRESSIONS: readonly Compression[] = [
  { name: 'gzip', magic: '1f8b', load: () => import('./gzip.js') },
  { name: 'zstd', magic: '28b52ffd', load: () => import('./zstd.js') },
  { name: 'lz4', magic: '04224d18', load: () => import('./lz4.js') },
  refused("lz4's legacy format", '02214c18', 'lz4 -dc'),
  refused('xz', 'fd377a58', 'xz -dc'),
  refused('bzip2', '425a683', 'bzip2 -dc'),
  refused('zip', '504b0304', 'unzip -p'),
];
