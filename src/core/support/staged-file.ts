// An output is written beside its place, and takes its name only when it is worth more than what is there. Until then, a
// failure, a full disk or a kill costs the old file nothing:
//
//     run.pcapng                 the last run's
//     run.pcapng.4711.tmp        this run's, until `publish` renames it; writing can go on after that
import { constants } from 'node:fs';
import { access, type FileHandle, open, readlink, rename, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { systemCode } from './errors.js';

const MOST_LINKS = 40;
/** A name may have 255 bytes, and needs room for the ending. */
const MOST_NAME_BYTES = 230;
const DESCRIPTOR = /^\/(dev|proc\/[^/]+)\/fd\/\d+$/;
/** With these, a file can be written but not replaced, as in another user's folder or where it is mounted by itself. */
const CANNOT_REPLACE = ['EACCES', 'EPERM', 'EBUSY', 'EXDEV', 'EROFS'];

const cannotReplace = (error: unknown): boolean => CANNOT_REPLACE.includes(systemCode(error) ?? '');

/** The name of a helper file in the same folder. */
export function besidePath(path: string, ending: string): string {
  const isLong = Buffer.byteLength(basename(path)) > MOST_NAME_BYTES;
  return `${isLong ? `${dirname(path)}/afdx` : path}.${ending}`;
}

/** Where a process writes a file before it takes the place of the old one. */
export const scratchPath = (path: string, pid: number): string => besidePath(path, `${pid}.tmp`);

/** The name that links lead to, whether or not there is a file yet. It does not look behind an open descriptor. */
export async function followLinks(path: string, left = MOST_LINKS): Promise<string> {
  const next = left > 0 && !DESCRIPTOR.test(path) ? await readlink(path).catch(() => undefined) : undefined;
  return next === undefined ? path : followLinks(isAbsolute(next) ? next : `${dirname(path)}/${next}`, left - 1);
}

/** A device, a pipe, or a descriptor such as /dev/stdout. It can only be added to, even if there is a file behind it. */
export async function isStream(path: string): Promise<boolean> {
  return DESCRIPTOR.test(await followLinks(path)) || (await stat(path).catch(() => undefined))?.isFile() === false;
}

/** Copies the bytes from `start` up to `end` to the same place in another file. */
async function copyRange(from: FileHandle, to: FileHandle, start: number, end: number): Promise<void> {
  const buffer = Buffer.allocUnsafe(1 << 20);
  for (let at = start; at < end;) {
    const { bytesRead } = await from.read(buffer, 0, Math.min(buffer.length, end - at), at);
    if (bytesRead === 0) throw new Error('its temporary copy was cut short');
    at += (await to.write(buffer, 0, bytesRead, at)).bytesWritten;
  }
}

export class StagedFile {
  private size = 0;

  private constructor(
    private handle: FileHandle,
    private readonly target: string,
    /** Where it is until it is published. A stream is written in place. */
    public scratch: string | undefined,
    /** A file has that name already. */
    readonly replaces: boolean,
    readonly isRegular = scratch !== undefined,
  ) {}

  /** It keeps the mode of the file that it replaces, and any link that leads to that. It refuses one that is read-only. */
  static async create(path: string): Promise<StagedFile> {
    if (await isStream(path)) return new StagedFile(await open(path, 'a'), path, undefined, false);
    const old = await stat(path).catch(() => undefined);
    if (old) await access(path, constants.W_OK);
    const target = await followLinks(path);
    const stage = async (scratch: string): Promise<StagedFile> => {
      // A process with the same id may have been killed here before, as in a container.
      await rm(scratch, { force: true });
      const handle = await open(scratch, 'wx+', old && 0o600);
      if (old) await Promise.allSettled([handle.chown(old.uid, old.gid), handle.chmod(old.mode & 0o777)]);
      return new StagedFile(handle, target, scratch, old !== undefined);
    };
    return stage(scratchPath(target, process.pid)).catch((error: unknown) => {
      if (!old || !cannotReplace(error)) throw error;
      return stage(scratchPath(join(tmpdir(), basename(target)), process.pid));
    });
  }

  /** If it fails, the file is cut back. `usable` says how many of the bytes that did fit are worth keeping. */
  async write(bytes: Uint8Array, usable?: (written: number) => number): Promise<void> {
    const { handle, size, isRegular } = this;
    let done = 0;
    try {
      while (done < bytes.length)
        done += (await handle.write(bytes, done, bytes.length - done, isRegular ? size + done : null)).bytesWritten;
      this.size += done;
    } catch (error) {
      // The first error is the one to report.
      if (isRegular) await handle.truncate(size + (usable?.(done) ?? 0)).catch(() => undefined);
      throw error;
    }
  }

  async publish(target = this.target): Promise<void> {
    const { scratch } = this;
    if (scratch === undefined) return;
    if (this.replaces) await this.handle.sync();
    await rename(scratch, target).catch(async (error: unknown) => {
      if (!cannotReplace(error)) throw error;
      await this.copyOver(target);
      await rm(scratch);
    });
    this.scratch = undefined;
  }

  /** A file that has not been published is removed. */
  async close(): Promise<void> {
    try {
      await this.handle.close();
    } finally {
      if (this.scratch !== undefined) await rm(this.scratch, { force: true });
    }
  }

  /** The part past the old file's end goes first, so that a full disk shows while the old bytes are still whole. */
  private async copyOver(target: string): Promise<void> {
    const [staged, old] = [this.handle, await open(target, 'r+')];
    try {
      const { size: oldSize } = await old.stat();
      await copyRange(staged, old, oldSize, this.size).catch(async (error: unknown) => {
        await old.truncate(oldSize);
        throw error;
      });
      await copyRange(staged, old, 0, Math.min(oldSize, this.size));
      await old.truncate(this.size);
      this.handle = old;
    } finally {
      await (this.handle === old ? staged : old).close();
    }
  }
}
