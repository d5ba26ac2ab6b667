import { createReadStream, type Stats } from 'node:fs';
import { open, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { AfdxError, fileError } from './errors.js';

export function displayName(path: string): string {
  return path === '-' ? 'standard input' : path;
}

/** Reads a file, or standard input for `-`. It stops once it has more than `limit` bytes, so callers can refuse it. */
export async function readUpTo(path: string, limit: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    const stream: Readable = path === '-' ? process.stdin : createReadStream(path, { highWaterMark: 1 << 20 });
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > limit) break;
    }
  } catch (error) {
    throw fileError('read', displayName(path), error);
  }
  return Buffer.concat(chunks);
}

/** Where a process writes a file before it takes the place of the old one. */
export const scratchPath = (path: string, pid: number): string => `${path}.${pid}.tmp`;

/** Replaces a file whole or not at all, keeping its mode and any link that leads to it. */
export async function writeAtomically(path: string, content: string | Uint8Array): Promise<void> {
  const target = await realpath(path).catch(() => path);
  const existing = await stat(target).catch(() => undefined);
  const scratch = scratchPath(target, process.pid);
  try {
    if (existing && !existing.isFile()) {
      await writeFile(path, content);
      return;
    }
    const file = await open(scratch, 'wx');
    try {
      if (existing) await file.chmod(existing.mode);
      await file.writeFile(content);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(scratch, target);
  } catch (error) {
    await rm(scratch, { force: true }).catch(() => undefined);
    throw fileError('write', path, error);
  }
}

/** Refuses an output that is one of the inputs, under any name. */
export async function refuseOverwrite(output: string | undefined, inputs: (string | undefined)[]): Promise<void> {
  const identify = (path = ''): Promise<Stats | undefined> => stat(path).catch(() => undefined);
  const target = await identify(output);
  if (!target?.isFile()) return;
  for (const input of inputs) {
    const source = await identify(input === '-' ? '/dev/stdin' : input);
    if (source?.ino === target.ino && source.dev === target.dev) {
      throw new AfdxError('usage', `${output ?? ''} is also an input, and would be lost`, 'write to another file');
    }
  }
}
