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
/** With these, a file can be written but not replaced, as in another user's folder or where it is mounted by itself. */
const CANNOT_REPLACE = ['EACCES', 'EPERM', 'EBUSY', 'EXDEV', 'EROFS'];

const cannotReplace = (error: unknown): boolean => CANNOT_REPLACE.includes(systemCode(error) ?? '');

/** Where a process writes a file before it takes the place of the old one. */
export const scratchPath = (path: string, pid: number): string => `${path}.${pid}.tmp`;

/** The name that links lead to, whether or not there is a file yet. */
export async function followLinks(path: string, left = MOST_LINKS): Promise<string> {
  const next = left > 0 ? await readlink(path).catch(() => undefined) : undefined;
  return next === undefined ? path : followLinks(isAbsolute(next) ? next : `${dirname(path)}/${next}`, left - 1);
}

export class StagedFile {
  private size = 0;

  private constructor(
    private handle: FileHandle,
    private readonly target: string,
    /** Where it is until it is published. A device or a pipe is written in place. */
    public scratch: string | undefined,
    /** A file has that name already. */
    readonly replaces: boolean,
    readonly isRegular = scratch !== undefined,
  ) {}

  /** It keeps the mode of the file that it replaces, and any link that leads to that. It refuses one that is read-only. */
  static async create(path: string): Promise<StagedFile> {
    const old = await stat(path).catch(() => undefined);
    if (old && !old.isFile()) return new StagedFile(await open(path, 'w'), path, undefined, false);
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

  /** If it fails, the file is cut back to the write before. */
  async write(bytes: Uint8Array): Promise<void> {
    try {
      for (let done = 0; done < bytes.length;) done += (await this.handle.write(bytes, done)).bytesWritten;
      this.size += bytes.length;
    } catch (error) {
      // Pipes and devices cannot be cut back, and the first error is the one to report.
      await this.handle.truncate(this.size).catch(() => undefined);
      throw error;
    }
  }

  async publish(): Promise<void> {
    const { scratch, target } = this;
    if (scratch === undefined) return;
    if (this.replaces) await this.handle.sync();
    await rename(scratch, target).catch(async (error: unknown) => {
      if (!cannotReplace(error)) throw error;
      const staged = this.handle;
      [this.handle, this.size] = [await open(target, 'w'), 0];
      for await (const chunk of staged.createReadStream({ start: 0 })) await this.write(chunk as Buffer);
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
}
