const LAST_FIELD = /^.*"([\w@~.-]{1,40})"\s*:/s
const ENDS_LINE = /[ \t]*[\r\n]/y
const GLANCE_LENGTH = 300

export interface JsonFault {
  reason: string
  excerpt: string
  /** The object is pretty-printed, so the lines after the fault may be its own. */
  spansLines: boolean
}

export function endsLineAt(text: string, at: number): boolean {
  ENDS_LINE.lastIndex = at
  return ENDS_LINE.test(text)
}

function near(before: string): string {
  const field = LAST_FIELD.exec(before.slice(-GLANCE_LENGTH))?.[1]
  return field ? ` at or after the field ${field}` : ''
}

function unexpected(character: string, before: string): string {
  const code = character.charCodeAt(0)
  const name = code > 0x20 && code < 0x7f ? character : `U+${code.toString(16).toUpperCase().padStart(4, '0')}`
  let hint = ''
  if (`'\u201c\u201d`.includes(character)) hint = ' JSON takes straight double quotes.'
  else if (']}'.includes(character) && before.trimEnd().endsWith(',')) hint = ' JSON allows no comma there.'
  return `This is not valid JSON: unexpected ${name}${near(before)}.${hint}`
}

/** Says what is wrong with the object that opens at `start` and stops being JSON at `end`. */
export function diagnose(text: string, start: number, end: number): JsonFault {
  const valid = text.slice(start, end)
  const spansLines = endsLineAt(text, start + 1) || /\n[ \t]+"/.test(valid)
  const lineEnd = spansLines ? -1 : valid.search(/[\r\n]/)
  // A scan runs on past the end of a line that is cut off, since what comes next may pass for the missing value.
  const meetsNextValue = lineEnd >= 0 || (text[end - 1] === '\n' && text[end] === '{')
  if (meetsNextValue || end === text.length || endsLineAt(text, end)) {
    const excerpt = lineEnd >= 0 ? valid.slice(0, lineEnd) : valid
    return { reason: `The JSON is cut off${near(excerpt)}.`, excerpt, spansLines }
  }
  const [after] = text.slice(end, end + GLANCE_LENGTH).split(/[\r\n]/, 1)
  return { reason: unexpected(text.charAt(end), valid), excerpt: valid + after, spansLines }
}
