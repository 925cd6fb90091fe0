import { closeSync, fstatSync, openSync, statSync } from 'node:fs'
import { devNull } from 'node:os'

const STDIN = 0

/**
 * Puts `/dev/null` in the place of standard input. Call it on the main thread, before embedded ClickHouse is opened.
 *
 * chDB looks at standard input in every insert, and takes what it finds there for more rows. To look, it makes the
 * descriptor non-blocking for a moment. When two inserts do that at once, one may wait on an open pipe for ever.
 */
export function detachStandardInput(): void {
  const input = fstatSync(STDIN)
  if (input.isCharacterDevice() && input.rdev === statSync(devNull).rdev) return
  closeSync(STDIN)
  // Node has no `dup2`, but a new descriptor always gets the lowest free number.
  if (openSync(devNull, 'r') !== STDIN) throw new Error('Another file took the place of standard input.')
}
