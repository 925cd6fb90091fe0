<script lang="ts">
  import type { ThreadSummary } from '../../../collector/reconstruct/model/thread.ts'

  const { protocol }: Pick<ThreadSummary, 'protocol'> = $props()
</script>

{#if protocol}{protocol.name} <span class="muted">{protocol.version}</span>{:else}Unknown protocol{/if}

<style>
  span {
    font-weight: 400;
  }
</style>
