export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252';

export interface DecodedText {
  text: string;
  encoding: Encoding;
  bom: boolean;
}

// Windows-1252 differs from Latin-1 in 0x80 to 0x9f only. TextDecoder in some Node releases treats the two alike.
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** UTF-16, known by its byte-order mark or by the zero half of a first ASCII character. */
export function sniffUtf16(bytes: Uint8Array): Encoding | undefined {
  const [first, second] = bytes;
  if (first === undefined || second === undefined) return undefined;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second !== 0) ? 'utf-16be' : undefined;
}

/** Decodes UTF-16 or UTF-8, and whatever is not valid UTF-8 as Windows-1252. */
export function decodeText(bytes: Buffer): DecodedText {
  let encoding = sniffUtf16(bytes) ?? 'utf-8';
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: encoding === 'utf-8', ignoreBOM: true }).decode(bytes);
  } catch {
    encoding = 'windows-1252';
    text = bytes.toString('latin1').replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252.charAt(char.charCodeAt(0) - 0x80));
  }
  const bom = text.startsWith('\ufeff');
  return { text: text.replace(/^\ufeff+/, ''), encoding, bom };
}

/** The reverse of decodeText. Undefined when the encoding cannot hold the text. */
export function encodeText({ text, encoding, bom }: DecodedText): Buffer | undefined {
  const marked = bom ? `\ufeff${text}` : text;
  if (encoding === 'utf-8') return Buffer.from(marked);
  if (encoding === 'utf-16le') return Buffer.from(marked, 'utf16le');
  if (encoding === 'utf-16be') return Buffer.from(marked, 'utf16le').swap16();
  const codes = Array.from(text, (char) => {
    const special = WINDOWS_1252.indexOf(char);
    return special >= 0 ? 0x80 + special : (char.codePointAt(0) ?? 0);
  });
  return codes.every((code) => code <= 0xff) ? Buffer.from(codes) : undefined;
}
