<script lang="ts">
  import type { AgentRecord } from '../../../collector/reconstruct/model/thread.ts'
  import { href } from '../shell/href.ts'
  import Identifier from './Identifier.svelte'

  const { record }: { record: AgentRecord } = $props()
</script>

<section class="padded" aria-label="At {record.handler}">
  <h2 class="clip" title={record.handler}>At {record.handler}</h2>
  <dl class="pairs">
    {#if record.otherHandlers}<dt>Also as</dt>
      <dd>{record.otherHandlers.join(', ')}</dd>{/if}
    {#if record.state !== null}<dt>State</dt>
      <dd>{record.state}</dd>{/if}
    {#if record.verified !== null}
      <dt>Verified</dt>
      <dd class="ink" data-tone={record.verified ? 'ok' : 'error'}>{record.verified ? 'Yes' : 'No'}</dd>
    {/if}
    {#if record.error !== null}<dt>Error</dt>
      <dd>{record.error}</dd>{/if}
    <!-- The record of a DID exchange is the connection itself. -->
    {#if record.id !== null && record.id !== record.connectionId}<Identifier name="Record" value={record.id} />{/if}
    {#if record.connectionId !== null}
      <Identifier
        name="Connection"
        value={record.connectionId}
        href={href('/history', { connection: record.connectionId })}
      />
    {/if}
  </dl>
</section>

<style>
  h2 {
    margin-bottom: 8px;
  }
</style>
