/** A would-be report. `json` is its own text on one line; `readReport` has the last word on it. */
export interface ReportPiece {
  kind: 'report'
  json: string
  value: unknown
  /** The report lay in a log line or a log shipper's document, where other text is to be expected around it. */
  isLogged: boolean
  /** The report was found as text in a string or a cell, and so is as its handler wrote it. */
  isLine?: boolean
}

/** `broken` looks like a report and can't be read; `other` does not look like one. */
export interface FaultPiece {
  kind: 'broken' | 'other'
  reason: string
  excerpt: string
}

export type Piece = ReportPiece | FaultPiece

export function isReportPiece(piece: Piece): piece is ReportPiece {
  return piece.kind === 'report'
}

/** Takes each piece of an input in order, with the lines that it spans, counted from 1. */
export type OnPiece = (piece: Piece, firstLine: number, lastLine: number) => void

/** What the readers of one input share. */
export interface Reading {
  /** The input has shown itself to be a log. */
  isLog: boolean
  /** The input is a request to ingest, where a field that might be a log service's is more likely the agent's own. */
  isPosted: boolean
  /** A longer JSON value is never held whole: it is searched, as text, for the reports inside it. */
  maxValueLength: number
  /** What had to be assumed, as sentences for the user. */
  guesses: Set<string>
  /** Counts work, and may throw to bound it. A step is a line, a cell, a member, or a pass over a few characters. */
  step(count?: number): void
}

export const CHARACTERS_PER_STEP = 48
/** The longest value whose parse does not hold up a collector's other requests. */
export const USUAL_VALUE_LENGTH = 2 ** 20
