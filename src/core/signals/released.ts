// What version 1.0 knows of signals, for when it is the other party of a request.
import type { Signal } from './signal.js';

/** Whether version 1.0 would put this signal in the right bits. It drops attributes that it does not know. */
export const isKnownToVersion1 = ({ name, type, bits }: Signal): boolean =>
  bits === undefined && /^(u?int|float|bool|string|opaque)/.test(type) && /^[\p{L}_][\p{L}\d_.-]*$/u.test(name);

export const losesDetailInVersion1 = ({ min, max, values, initial, generator }: Signal): boolean =>
  (min ?? max ?? values ?? initial ?? generator) !== undefined;

/** A port as a client of version 1.0 may be shown it: without the signals that it would misread or refuse. */
export const forVersion1 = <Port extends { signals: Signal[] }>(port: Port): Port => ({
  ...port,
  signals: port.signals.filter(isKnownToVersion1),
});
