/** Text made safe for an XML or HTML attribute or element. Characters that XML cannot hold become U+FFFD. */
export function escapeMarkup(text: string): string {
  const named: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
  return text.replace(/[&<>"'\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\ufffe\uffff]/gu, (char) => {
    const code = char.charCodeAt(0);
    const legal = code >= 0x20 ? code < 0xd800 : '\t\n\r'.includes(char);
    return named[char] ?? (legal ? `&#${code};` : '\ufffd');
  });
}

/** A CSV cell of text. A leading apostrophe keeps a spreadsheet from running it as a formula. */
export function csvText(text: string): string {
  const guarded = /^[\s]*['=+\-@＝＋－＠]|^[\t\r]/.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

/** Undoes the apostrophe that csvText adds. */
export function unguardCsv(cell: string): string {
  return /^'(\s*['=+\-@＝＋－＠]|[\t\r])/.test(cell) ? cell.slice(1) : cell;
}
