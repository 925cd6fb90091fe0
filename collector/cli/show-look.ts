import { inspect } from 'node:util'
import { printable } from '../base/text.ts'

const WIDE =
  /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\p{Emoji_Presentation}\uff01-\uff60]/gu
const NO_WIDTH = /[\p{Mark}\p{Format}]/gu
const LONGEST_PADDING = 40

export type Tone = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'magenta' | 'cyan'

export interface Look {
  hasColour: boolean
  /** Sentences are wrapped to this. */
  columns: number
}

/** Plain text, or text in a tone. It may be a stranger's. */
export type Styled = string | [text: string, tone: Tone | undefined]

export function terminalLook(): Look {
  const { isTTY, columns } = process.stdout
  const forced = process.env.FORCE_COLOR
  const hasColour = forced ? !['0', 'false'].includes(forced) : isTTY && process.stdout.hasColors()
  return { hasColour, columns: (isTTY && columns) || Infinity }
}

/** The only way onto the screen, so no text gets there without being made printable. */
export function paint(pieces: Styled[], { hasColour }: Look): string {
  const painted = pieces.map((piece) => {
    const [text, tone] = typeof piece === 'string' ? [piece] : piece
    const codes = hasColour && tone && text ? inspect.colors[tone] : undefined
    return codes ? `\x1b[${codes[0]}m${printable(text)}\x1b[${codes[1]}m` : printable(text)
  })
  return painted.join('').trimEnd()
}

function widthOf(piece: Styled): number {
  const text = printable(typeof piece === 'string' ? piece : piece[0])
  return [...text.replace(NO_WIDTH, '').replace(WIDE, '  ')].length
}

/** Pads each cell to its column, two spaces apart. One very long cell doesn't widen its column for all. */
export function align(rows: Styled[][], rightAligned: number[] = []): Styled[][] {
  const widths: number[] = []
  for (const row of rows) {
    row.forEach(
      (cell, index) => (widths[index] = Math.max(widths[index] ?? 0, Math.min(widthOf(cell), LONGEST_PADDING))),
    )
  }
  return rows.map((row) =>
    row.flatMap((cell, index) => {
      const padding = ' '.repeat(Math.max((widths[index] ?? 0) - widthOf(cell), 0))
      if (widths[index] === 0) return []
      return rightAligned.includes(index) ? [padding, cell, '  '] : [cell, padding, '  ']
    }),
  )
}

/** Breaks a sentence at spaces only, so that an id in it can still be copied. */
export function wrap(text: string, width: number): string[] {
  const lines: string[] = []
  for (const word of text.split(' ')) {
    const last = lines.at(-1)
    if (last === undefined || widthOf(`${last} ${word}`) > width) lines.push(word)
    else lines[lines.length - 1] = `${last} ${word}`
  }
  return lines
}

export function formatDuration(ms: number): string {
  if (ms < 999.5) return `${Math.round(ms)} ms`
  if (ms < 59_950) return `${(ms / 1000).toFixed(ms < 9995 ? 2 : 1)} s`
  const seconds = Math.round(ms / 1000)
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ${seconds % 60} s`
  const minutes = Math.round(seconds / 60)
  if (minutes < 48 * 60) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`
  return `${Math.round(minutes / 1440)} days`
}

export function formatOffset(ms: number): string {
  return `${ms < 0 ? '-' : '+'}${formatDuration(Math.abs(ms))}`
}

export function formatInstant(iso: string): string {
  return iso.replace('T', ' ').replace('Z', ' UTC')
}
