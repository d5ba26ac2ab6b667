import { AfdxError } from '../../support/errors.js';

/** Gives a stream's content in chunks, each valid until the next is asked for, and then says whether the stream was whole. */
export type Unpack = (chunks: AsyncIterable<Uint8Array>) => AsyncGenerator<Uint8Array, 'whole' | 'cut'>;

export const damagedData = (format: string, cause: string): AfdxError =>
  new AfdxError('bad-capture', `the ${format} data is damaged (${cause})`, 'copy the file again');
