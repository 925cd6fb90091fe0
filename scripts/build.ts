import { rmSync, writeFileSync } from 'node:fs'
import { build } from 'vite'
import { buildCollector } from './build-collector.ts'

rmSync('dist', { recursive: true, force: true })
await buildCollector()
await build({ root: 'dashboard', logLevel: 'warn' })
// `setup.js` builds again once a source is newer than this.
writeFileSync('dist/.built', '')
