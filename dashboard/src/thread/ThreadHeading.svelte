<script lang="ts">
  import type { Thread } from '../../../collector/reconstruct/model/thread.ts'
  import CopyButton from '../ui/CopyButton.svelte'
  import Icon from '../ui/Icon.svelte'
  import ProtocolName from '../ui/ProtocolName.svelte'
  import RedactedExport from '../ui/RedactedExport.svelte'
  import { toMermaid } from './mermaid.ts'
  import type { Entry } from './timeline.ts'

  const { thread, entries }: { thread: Thread; entries: Entry[] } = $props()

  function download(): void {
    const link = document.createElement('a')
    link.href = URL.createObjectURL(new Blob([JSON.stringify(thread, null, 2)], { type: 'application/json' }))
    link.download = `thread-${thread.id.replace(/[^\w-]+/g, '_').slice(0, 80)}.json`
    link.click()
    URL.revokeObjectURL(link.href)
  }
</script>

<svelte:head><title>{thread.protocol?.name ?? 'Thread'} {thread.id} · didtrace</title></svelte:head>

<div class="row wrap">
  <h1 class="clip"><ProtocolName protocol={thread.protocol} /></h1>
  <div class="row id">
    <code class="clip muted" title={thread.id}>{thread.id}</code>
    <CopyButton compact label="Copy thread id" text={() => thread.id} />
  </div>
  <div class="row wrap">
    <CopyButton label="Copy as Mermaid" text={() => toMermaid(entries)} />
    <button class="button" onclick={download}><Icon name="download" />Download JSON</button>
    <RedactedExport filter={{ id: thread.id }} />
  </div>
</div>

<style>
  h1 {
    margin-right: 6px;
  }

  .id {
    flex: 1 1 280px;
    gap: 0;
  }

  code {
    margin-top: 2px;
  }
</style>
