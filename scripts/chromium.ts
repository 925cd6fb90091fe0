import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { chromium, type Browser } from 'playwright-core'

// The headless shell opens a tab with a fraction of the work, since it has no window to draw around it.
const NAMES = ['chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable']
const INSTALLED = ['/Applications/Google Chrome.app/Contents/MacOS/Google Chrome']

/** The browser that `CHROMIUM` names, or else the first on the PATH. */
export function findChromium(): string {
  const { CHROMIUM, PATH = '' } = process.env
  const onPath = NAMES.flatMap((name) => PATH.split(delimiter).map((folder) => join(folder, name)))
  const executablePath = (CHROMIUM ? [CHROMIUM] : [...onPath, ...INSTALLED]).find((path) => existsSync(path))
  if (executablePath) return executablePath
  throw new Error(
    'Chromium was not found. Install it (Debian: apt-get install chromium-headless-shell), or set CHROMIUM to its path.',
  )
}

export function launchChromium(): Promise<Browser> {
  return chromium.launch({ executablePath: findChromium(), args: ['--disable-gpu', '--disable-quic'] })
}
