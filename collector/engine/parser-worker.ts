// The parser thread. `ParserThread` starts it.
import { parentPort, workerData } from 'node:worker_threads'
import { createCatalogue } from '../../protocol/catalogue/catalogue.ts'
import type { Config } from '../base/config/config.ts'
import { lastReportTest } from '../threads/filing/last-report.ts'
import { parseBatch, type ParseRequest } from '../threads/filing/parse-batch.ts'

const isLast = lastReportTest(createCatalogue(workerData as Config['protocols']))
parentPort?.on('message', (request: ParseRequest) => parentPort?.postMessage(parseBatch(request, isLast)))
