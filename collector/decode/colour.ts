/* eslint-disable no-control-regex */
const COLOUR_CODE = /\x1b(?:\[[0-?]{0,40}[ -/]{0,4}[@-~]|[()][\dA-B])/g
const UNFINISHED_CODE = /\x1b(?:\[[0-?]{0,40}[ -/]{0,4}|[()])?$/
const LONGEST_CODE = 48

/** Takes out terminal codes, and the zero bytes of a log that was truncated while open. Neither is ever valid JSON. */
export function withoutColour(text: string): string {
  const visible = text.includes('\0') ? text.replace(/\0+/g, '') : text
  return visible.includes('\x1b') ? visible.replace(COLOUR_CODE, '') : visible
}

/** The end of a chunk, if it is the start of a terminal code that the next chunk finishes. */
export function unfinishedCode(text: string): string {
  return UNFINISHED_CODE.exec(text.slice(-LONGEST_CODE))?.[0] ?? ''
}
