import { homedir } from 'node:os'
import { join } from 'node:path'

/** Where the system keeps a user's data. It is empty for a user with no home, as a container's may be. */
export function userDataFolder({ XDG_DATA_HOME, LOCALAPPDATA } = process.env): string {
  try {
    if (process.platform === 'darwin') return join(homedir(), 'Library', 'Application Support', 'didtrace')
    if (process.platform === 'win32')
      return join(LOCALAPPDATA || join(homedir(), 'AppData', 'Local'), 'didtrace', 'Data')
    return join(XDG_DATA_HOME || join(homedir(), '.local', 'share'), 'didtrace')
  } catch {
    return ''
  }
}
