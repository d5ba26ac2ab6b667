import { closeSync, ftruncateSync, openSync, writeSync } from 'node:fs';
import { fileError } from '../../support/errors.js';

/**
 * A file to write blocks to, compressed if its name ends in .gz. Each write is then a whole gzip member, so that the file
 * can be read however its writer ends. When a write fails, the file is cut back to the one before.
 */
export class OutputFile {
  size = 0;
  private readonly fd: number;

  constructor(readonly path: string) {
    try {
      this.fd = openSync(path, 'w');
    } catch (error) {
      throw fileError('write', path, error);
    }
  }

  write(blocks: Buffer): void {
    const bytes = /\.gz$/i.test(this.path)
      ? process.getBuiltinModule('node:zlib').gzipSync(blocks, { level: 1 })
      : blocks;
    try {
      for (let done = 0; done < bytes.length;) done += writeSync(this.fd, bytes, done);
      this.size += bytes.length;
    } catch (error) {
      try {
        ftruncateSync(this.fd, this.size);
      } catch {
        // Pipes and devices cannot be cut back, and the first error is the one to report.
      }
      throw fileError('write', this.path, error);
    }
  }

  close(): void {
    closeSync(this.fd);
  }
}
