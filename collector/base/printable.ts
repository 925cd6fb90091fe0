/** Controls, and the marks that break a line or reorder the text around them. */
const STEERING = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu

function spelledOut(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
}

/** A stranger's text, with whatever would steer a terminal spelled out instead. */
export function printable(text: string): string {
  return text.replace(STEERING, spelledOut)
}

/** The same for JSON text, whose meaning stays as it is. */
export function printableJson(json: string): string {
  return json.replace(STEERING, (character) => (character < ' ' ? character : spelledOut(character)))
}
