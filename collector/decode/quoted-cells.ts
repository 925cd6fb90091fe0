const JSON_IN_CELL = /\{\s{0,80}\\{0,7}""[\w@~$]/y
const AFTER_CELL = / *(?:[,;\t|\r\n]|$)/y
const NEXT_CELL = /["\r\n]|$/g

export interface QuotedCells {
  cells: string[]
  /** Where the row ends, or else where it stops being CSV. */
  end: number
  /** How far the text was looked at. */
  seenTo: number
}

/** Whether the object that opens here has its quotes doubled, as in a cell of a CSV file. */
export function isJsonInCell(text: string, at: number): boolean {
  JSON_IN_CELL.lastIndex = at
  return JSON_IN_CELL.test(text)
}

/** From inside a quoted cell: the rest of its text, and that of the later quoted cells of its row. It needs no header. */
export function quotedCells(text: string, from: number): QuotedCells {
  const cells: string[] = []
  for (let start = from; ;) {
    let quote = text.indexOf('"', start)
    while (quote >= 0 && text[quote + 1] === '"') quote = text.indexOf('"', quote + 2)
    if (quote < 0) quote = text.length
    const cell = text.slice(start, quote)
    AFTER_CELL.lastIndex = quote + 1
    if (!AFTER_CELL.test(text)) {
      // The cell is cut off, and a quote on a later line belongs to that line.
      const lineEnd = quote === text.length ? -1 : Math.max(cell.lastIndexOf('\n'), cell.lastIndexOf('\r'))
      const kept = lineEnd < 0 ? cell : cell.slice(0, lineEnd)
      return { cells: [...cells, kept.replaceAll('""', '"')], end: start + kept.length, seenTo: quote }
    }
    cells.push(cell.replaceAll('""', '"'))
    NEXT_CELL.lastIndex = quote + 1
    const end = (NEXT_CELL.exec(text) as RegExpExecArray).index
    if (text[end] !== '"') return { cells, end, seenTo: end }
    start = end + 1
  }
}
