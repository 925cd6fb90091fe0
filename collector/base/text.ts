/** Controls, and the marks that break a line or reorder the text around them. */
const STEERING = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu

const STEERING_RUN = new RegExp(`${STEERING.source}+`, 'gu')

function spelledOut(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
}

/** A stranger's text, with whatever would steer a terminal spelled out instead. */
export function printable(text: string): string {
  return text.replace(STEERING, spelledOut)
}

/** Like `printable`, for JSON text, whose meaning stays as it is. */
export function printableJson(json: string): string {
  return json.replace(STEERING, (character) => (character < ' ' ? character : spelledOut(character)))
}

/** Cuts a text to this length and makes it storable: ClickHouse refuses half a surrogate pair. */
export function clip(text: string, length: number): string {
  // The copy also lets go of the batch that the text was sliced from.
  return Buffer.from(text.length > length ? `${text.slice(0, length - 1)}…` : text).toString()
}

/** The text on one line, with nothing that could reorder it. */
export function oneLine(text: string): string {
  return text.replace(STEERING_RUN, ' ')
}

/** A pattern that matches just this text, in JavaScript and in ClickHouse. */
export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
}
