/** Every error code, with the exit status that it gives. Scripts depend on both. */
export const EXIT_STATUS = {
  'invalid-config': 1,
  'messages-lost': 1,
  usage: 2,
  'bad-value': 2,
  'bad-hex': 2,
  'bad-record': 2,
  'bad-capture': 2,
  'cannot-read': 2,
  'cannot-write': 2,
  'sdk-unusable': 2,
  'out-of-memory': 2,
  'no-iom': 3,
  'foreign-iom': 3,
  'iom-lost': 3,
  'bad-reply': 3,
  'cannot-listen': 3,
  'cannot-open-interface': 3,
  'no-native-support': 3,
  'unknown-board': 4,
  'unknown-port': 4,
  'unknown-vl': 4,
  'wrong-port': 4,
  'not-configured': 4,
  'config-replaced': 4,
  disabled: 4,
  'too-long': 4,
  'queue-full': 4,
  'vl-busy': 4,
  'limit-reached': 4,
  unsupported: 4,
  'bad-request': 4,
  'library-error': 4,
  timeout: 5,
  internal: 70,
} as const;

export type ErrorCode = keyof typeof EXIT_STATUS;

/**
 * A failure that a user can act on: the message names the cause, and the hint the next step. The code is stable.
 *
 * @example
 * await board.recv('LOG').catch((error) => {
 *   if (!(error instanceof AfdxError && error.code === 'timeout')) throw error;
 * });
 */
export class AfdxError extends Error {
  override readonly name = 'AfdxError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly hint: string,
  ) {
    super(message);
  }
}

export const usageError = (message: string, hint: string): AfdxError => new AfdxError('usage', message, hint);

export function isErrorCode(code: string): code is ErrorCode {
  return Object.hasOwn(EXIT_STATUS, code);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a Node system error, such as ENOENT. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

export const outOfMemory = (cause: string): AfdxError =>
  new AfdxError(
    'out-of-memory',
    `the system refused more memory: ${cause}`,
    'raise the limit that "ulimit -v" shows to 2000000 or more, or free some memory',
  );

/** Anything that is neither an AfdxError nor a refusal of memory is a fault of ours. */
export function toAfdxError(error: unknown): AfdxError {
  if (error instanceof AfdxError) return error;
  const isRefusedArray = error instanceof RangeError && error.message === 'Array buffer allocation failed';
  if (isRefusedArray || systemCode(error) === 'ENOMEM') return outOfMemory(messageOf(error));
  const hint = 'this is a fault in afdx: run again with DEBUG=afdx and report the output';
  return Object.assign(new AfdxError('internal', messageOf(error), hint), { cause: error });
}

const FILE_CAUSES: Record<string, [cause: string, hint: string]> = {
  ENOENT: ['no such file or directory', 'check the path'],
  ENOTDIR: ['part of the path is not a directory', 'check the path'],
  EISDIR: ['it is a directory', 'name a file'],
  EACCES: ['permission denied', 'check the permissions, or use another path'],
  EPIPE: ['its reader has gone', 'keep a reader on the pipe, or write to a file'],
  EFBIG: ['the file has reached the limit of its size', 'raise "ulimit -f", or write to another file system'],
  EROFS: ['the file system is read-only', 'use another path'],
  ENOSPC: ['the disk is full', 'free some space, or write to another disk'],
  EDQUOT: ['the disk quota is used up', 'free some space, or write to another disk'],
};

export function fileError(action: 'read' | 'write', path: string, error: unknown): AfdxError {
  if (error instanceof AfdxError) return error;
  const [cause, hint] = FILE_CAUSES[systemCode(error) ?? ''] ?? [messageOf(error), 'check the path and the disk'];
  return new AfdxError(`cannot-${action}`, `cannot ${action} ${path}: ${cause}`, hint);
}

/** For something that the system may lack or refuse, and that we can do without: undefined if it throws. */
export function ifPossible<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
