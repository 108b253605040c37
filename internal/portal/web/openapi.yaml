openapi: 3.0.3
info:
  title: Waypost portal
  version: "1"
  description: |
    Lookups, numbers, accounts and zones of one Waypost server.

    A list ends when a page has no `next`. A search may give a short or empty page before that.
    Every JSON reply to a GET has an ETag, and `If-None-Match` gives 304.
    A write with an `Idempotency-Key` is applied once, however often it is sent in 24 hours.
    An unknown field in a body is an error. A body has at most 8 MiB.
servers:
  - url: /api/v1
security:
  - token: []

paths:
  /openapi.yaml:
    get:
      operationId: describe
      summary: This description
      security: []
      responses:
        "200":
          description: The file.
          content: {application/yaml: {schema: {type: object}}}
        default: {$ref: "#/components/responses/Problem"}

  /lookup/{identifier}:
    get:
      operationId: lookup
      summary: The services of an identifier, best first, as the DNS gives them to the caller
      description: A token is optional, and lifts the rate limit.
      security: [{}, {token: []}]
      parameters:
        - $ref: "#/components/parameters/identifier"
        - $ref: "#/components/parameters/region"
        - {name: service, in: query, description: "Keep only this service, such as `sip` or `email:mailto`.", schema: {type: string}}
      responses:
        "200":
          description: What was found.
          content: {application/json: {schema: {$ref: "#/components/schemas/Findings"}}}
        "304": {$ref: "#/components/responses/NotModified"}
        default: {$ref: "#/components/responses/Problem"}

  /numbers:
    get:
      operationId: listNumbers
      summary: The numbers and blocks that have records in the live zones
      parameters:
        - $ref: "#/components/parameters/prefix"
        - $ref: "#/components/parameters/inZone"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page.
          content:
            application/json:
              schema:
                type: object
                required: [items]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/Number"}}
                  next: {$ref: "#/components/schemas/Cursor"}
        "304": {$ref: "#/components/responses/NotModified"}
        default: {$ref: "#/components/responses/Problem"}

  /numbers/{identifier}:
    parameters:
      - $ref: "#/components/parameters/identifier"
      - $ref: "#/components/parameters/region"
      - $ref: "#/components/parameters/inZone"
    get:
      operationId: getNumber
      summary: The records of a number or a block
      responses:
        "200":
          description: The number. Its ETag is for `If-Match` on this path.
          content: {application/json: {schema: {$ref: "#/components/schemas/Number"}}}
        "304": {$ref: "#/components/responses/NotModified"}
        default: {$ref: "#/components/responses/Problem"}
    put:
      operationId: putNumber
      summary: Replace the services of a number or a block
      description: It takes what a GET or a lookup gives. It makes no account.
      parameters:
        - $ref: "#/components/parameters/key"
        - $ref: "#/components/parameters/ifMatch"
        - $ref: "#/components/parameters/ifNoneMatch"
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              anyOf: [{required: [services]}, {required: [route]}]
              properties:
                route: {type: string, description: "One of the zone's routes, in place of services."}
                services: {type: array, maxItems: 100, items: {$ref: "#/components/schemas/Service"}}
                ttl: {type: integer, minimum: 0, maximum: 2147483647, description: "By default the number's own, or 300."}
                reason: {$ref: "#/components/schemas/Reason"}
                urgent: {$ref: "#/components/schemas/Urgent"}
      responses:
        "200": {$ref: "#/components/responses/Outcome"}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteNumber
      summary: Delete the services of a number or a block, and its account
      parameters:
        - $ref: "#/components/parameters/key"
        - $ref: "#/components/parameters/ifMatch"
        - {name: reason, in: query, schema: {$ref: "#/components/schemas/Reason"}}
        - {name: urgent, in: query, schema: {$ref: "#/components/schemas/Urgent"}}
      responses:
        "200": {$ref: "#/components/responses/Outcome"}
        default: {$ref: "#/components/responses/Problem"}

  /accounts:
    get:
      operationId: listAccounts
      summary: The holders' accounts
      parameters:
        - $ref: "#/components/parameters/prefix"
        - $ref: "#/components/parameters/inZone"
        - {name: q, in: query, description: Text in the holder's name or contact., schema: {type: string}}
        - {name: due, in: query, description: "Only those whose validation ends within so many days, the earliest first.", schema: {type: integer, minimum: 0, maximum: 36500}}
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page.
          content:
            application/json:
              schema:
                type: object
                required: [items]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/Account"}}
                  next: {$ref: "#/components/schemas/Cursor"}
        "304": {$ref: "#/components/responses/NotModified"}
        default: {$ref: "#/components/responses/Problem"}

  /accounts/{identifier}:
    parameters:
      - $ref: "#/components/parameters/identifier"
      - $ref: "#/components/parameters/region"
      - $ref: "#/components/parameters/inZone"
    get:
      operationId: getAccount
      summary: The account of a number or a block
      responses:
        "200": {$ref: "#/components/responses/Account"}
        "304": {$ref: "#/components/responses/NotModified"}
        default: {$ref: "#/components/responses/Problem"}
    put:
      operationId: putAccount
      summary: Register a number or a block, or change its account
      description: A field that is left out stays as it is.
      parameters:
        - $ref: "#/components/parameters/key"
        - $ref: "#/components/parameters/ifMatch"
        - $ref: "#/components/parameters/ifNoneMatch"
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                holder: {type: string, maxLength: 200}
                contact: {type: string, maxLength: 200}
                password: {type: string, maxLength: 256, description: "At least 10 characters, or empty to lock the holder out. A new one ends the holder's sessions."}
                valid_until: {type: string, format: date, description: "The last day, in UTC. A new account gets six months by default."}
      responses:
        "200": {$ref: "#/components/responses/Account"}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteAccount
      summary: Delete an account, and leave the services
      parameters:
        - $ref: "#/components/parameters/key"
        - $ref: "#/components/parameters/ifMatch"
      responses:
        "204": {description: It is gone.}
        default: {$ref: "#/components/responses/Problem"}

  /zones:
    get:
      operationId: listZones
      summary: The live zones
      parameters:
        - {name: q, in: query, description: Only those with this text in their names., schema: {type: string}}
        - {name: unserved, in: query, description: Only those that cannot answer., schema: {type: boolean}}
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page, without `secondaries`.
          content:
            application/json:
              schema:
                type: object
                required: [items]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/Zone"}}
                  next: {$ref: "#/components/schemas/Cursor"}
        "304": {$ref: "#/components/responses/NotModified"}
        default: {$ref: "#/components/responses/Problem"}

  /zones/{zone}:
    get:
      operationId: getZone
      summary: A zone's state, and how far each secondary is behind
      parameters: [{$ref: "#/components/parameters/zone"}]
      responses:
        "200":
          description: The zone.
          content: {application/json: {schema: {$ref: "#/components/schemas/Zone"}}}
        "304": {$ref: "#/components/responses/NotModified"}
        default: {$ref: "#/components/responses/Problem"}
    put:
      operationId: createZone
      summary: Make a zone in a stanza that has `{zone}` in its paths
      description: It needs a token for everything. If several views could have the zone, name one as `ZONE~VIEW`.
      parameters: [{$ref: "#/components/parameters/zone"}, {$ref: "#/components/parameters/key"}]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                text: {type: string, description: "A zone file with no `$INCLUDE`. A secondary takes none."}
      responses:
        "201":
          description: The zone is stored and, unless it has an `error`, served.
          content: {application/json: {schema: {$ref: "#/components/schemas/Zone"}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: withdrawZone
      summary: Stop serving a zone, and set its file and its database aside
      description: It needs a token for everything.
      parameters: [{$ref: "#/components/parameters/zone"}, {$ref: "#/components/parameters/key"}]
      responses:
        "204": {description: The zone is withdrawn.}
        default: {$ref: "#/components/responses/Problem"}

  /zones/{zone}/notify:
    post:
      operationId: notify
      summary: Send NOTIFY to the zone's secondaries now
      parameters: [{$ref: "#/components/parameters/zone"}]
      responses:
        "202":
          description: The messages are on their way.
          content:
            application/json:
              schema:
                type: object
                required: [secondaries]
                properties:
                  secondaries: {type: array, items: {type: string}}
        default: {$ref: "#/components/responses/Problem"}

  /zones/{zone}/fetch:
    post:
      operationId: fetchZone
      summary: Have a secondary fetch the whole zone anew, and take it whatever its serial
      parameters: [{$ref: "#/components/parameters/zone"}]
      responses:
        "202": {description: The transfer is under way. The old copy is served until it has succeeded.}
        default: {$ref: "#/components/responses/Problem"}

  /zones/{zone}/serial:
    post:
      operationId: setSerial
      summary: Give a zone a later serial
      parameters: [{$ref: "#/components/parameters/zone"}, {$ref: "#/components/parameters/key"}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [serial]
              properties:
                serial: {$ref: "#/components/schemas/Serial"}
                reason: {$ref: "#/components/schemas/Reason"}
                urgent: {$ref: "#/components/schemas/Urgent"}
      responses:
        "200": {$ref: "#/components/responses/Outcome"}
        default: {$ref: "#/components/responses/Problem"}

  /zones/{zone}/keys:
    get:
      operationId: getKeys
      summary: The DS for the parent, the DNSSEC keys, and how far a rollover is
      parameters:
        - $ref: "#/components/parameters/zone"
      responses:
        "200":
          description: The keys of a zone that is signed here.
          content: {application/json: {schema: {$ref: "#/components/schemas/Keys"}}}
        "304": {$ref: "#/components/responses/NotModified"}
        default: {$ref: "#/components/responses/Problem"}

  /zones/{zone}/routes:
    get:
      operationId: listRoutes
      summary: A zone's routes
      parameters:
        - $ref: "#/components/parameters/zone"
        - {name: prefix, in: query, description: Keep those whose name starts so., schema: {type: string}}
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page.
          content:
            application/json:
              schema:
                type: object
                required: [items]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/Route"}}
                  next: {$ref: "#/components/schemas/Cursor"}
        "304": {$ref: "#/components/responses/NotModified"}
        default: {$ref: "#/components/responses/Problem"}

  /zones/{zone}/routes/{route}:
    parameters:
      - $ref: "#/components/parameters/zone"
      - {name: route, in: path, required: true, schema: {type: string}}
    get:
      operationId: getRoute
      summary: The services of a route
      responses:
        "200":
          description: The route. Its ETag is for `If-Match` on this path.
          content: {application/json: {schema: {$ref: "#/components/schemas/Route"}}}
        "304": {$ref: "#/components/responses/NotModified"}
        default: {$ref: "#/components/responses/Problem"}
    put:
      operationId: putRoute
      summary: Make a route, or replace its services for all the numbers that name it
      parameters:
        - $ref: "#/components/parameters/key"
        - $ref: "#/components/parameters/ifMatch"
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [services]
              properties:
                services: {type: array, items: {$ref: "#/components/schemas/Service"}}
                ttl: {type: integer, minimum: 0, maximum: 2147483647}
                reason: {$ref: "#/components/schemas/Reason"}
                urgent: {$ref: "#/components/schemas/Urgent"}
      responses:
        "200": {$ref: "#/components/responses/Outcome"}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteRoute
      summary: Delete a route that no number names
      parameters:
        - $ref: "#/components/parameters/key"
        - $ref: "#/components/parameters/ifMatch"
      responses:
        "200": {$ref: "#/components/responses/Outcome"}
        default: {$ref: "#/components/responses/Problem"}

  /zones/{zone}/records:
    get:
      operationId: listRecords
      summary: A zone's records, in canonical order
      description: A page ends with all records of a name, so it may pass the limit. RRSIG and NSEC come only if `type` asks.
      parameters:
        - $ref: "#/components/parameters/zone"
        - {name: name, in: query, description: "Only this name and those below it, or the numbers that start with `+420602`.", schema: {type: string}}
        - {name: type, in: query, schema: {type: string}}
        - {name: q, in: query, description: Text in the name or the data., schema: {type: string}}
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page. Its ETag is the zone's serial, for `If-Match` on a change set or a rollback.
          content:
            application/json:
              schema:
                type: object
                required: [items]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/Record"}}
                  next: {$ref: "#/components/schemas/Cursor"}
        "304": {$ref: "#/components/responses/NotModified"}
        default: {$ref: "#/components/responses/Problem"}

  /zones/{zone}/changes:
    post:
      operationId: changeZone
      summary: Make several changes with one serial, or none of them
      parameters:
        - $ref: "#/components/parameters/zone"
        - $ref: "#/components/parameters/key"
        - $ref: "#/components/parameters/ifMatch"
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [changes]
              properties:
                changes:
                  type: array
                  description: With 50,000 records at most.
                  items:
                    type: object
                    required: [op, name, type]
                    properties:
                      op:
                        type: string
                        enum: [add, replace, delete, expect]
                        description: |
                          `delete` with no data takes the whole RRset, or with type ANY the whole name.
                          `expect` gives 412 unless the RRset has just this data before the first change.
                      name: {type: string, description: "Absolute, relative to the zone, or `@`."}
                      type: {type: string, example: NAPTR}
                      ttl: {type: integer, minimum: 0, maximum: 2147483647, description: "By default the RRset's own, or 300."}
                      data: {type: array, items: {type: string}, description: "One record each, as in a zone file. A TXT with a semicolon and no quotes is one text. A target that ends with the zone's name needs no final dot."}
                reason: {$ref: "#/components/schemas/Reason"}
                urgent: {$ref: "#/components/schemas/Urgent"}
      responses:
        "200": {$ref: "#/components/responses/Outcome"}
        default: {$ref: "#/components/responses/Problem"}

  /zones/{zone}/history:
    get:
      operationId: listChanges
      summary: A zone's changes, newest first, each with up to 100 deleted and 100 added records
      parameters:
        - $ref: "#/components/parameters/zone"
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page.
          content:
            application/json:
              schema:
                type: object
                required: [items]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/Change"}}
                  next: {$ref: "#/components/schemas/Cursor"}
        "304": {$ref: "#/components/responses/NotModified"}
        default: {$ref: "#/components/responses/Problem"}

  /zones/{zone}/history/{serial}:
    get:
      operationId: getChange
      summary: The change that led to a serial, with all its records
      parameters:
        - $ref: "#/components/parameters/zone"
        - {name: serial, in: path, required: true, schema: {$ref: "#/components/schemas/Serial"}}
      responses:
        "200":
          description: The change.
          content: {application/json: {schema: {$ref: "#/components/schemas/Change"}}}
        "304": {$ref: "#/components/responses/NotModified"}
        default: {$ref: "#/components/responses/Problem"}

  /zones/{zone}/rollback:
    post:
      operationId: rollBack
      summary: Give a zone the contents of an earlier version, as a new change
      parameters:
        - $ref: "#/components/parameters/zone"
        - $ref: "#/components/parameters/key"
        - $ref: "#/components/parameters/ifMatch"
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [serial]
              properties:
                serial: {$ref: "#/components/schemas/Serial"}
                reason: {$ref: "#/components/schemas/Reason"}
                urgent: {$ref: "#/components/schemas/Urgent"}
      responses:
        "200": {$ref: "#/components/responses/Outcome"}
        default: {$ref: "#/components/responses/Problem"}

  /zones/{zone}/import:
    post:
      operationId: importTable
      summary: Put a number table into a zone, as one change
      description: |
        The parameters are the flags of `waypost import`. The table may be gzipped, and may define routes.
        It has at most 16 MiB and 100,000 entries. After a fault, `error` lists the first 100 bad rows.
      parameters:
        - $ref: "#/components/parameters/zone"
        - $ref: "#/components/parameters/key"
        - $ref: "#/components/parameters/region"
        - {name: column, in: query, description: "NAME=TEMPLATE, such as `number=+{1}`.", schema: {type: array, items: {type: string}}}
        - {name: header, in: query, schema: {type: string, enum: ["yes", "no"]}}
        - {name: ranges, in: query, schema: {type: string, enum: [numbers, prefixes], default: numbers}}
        - {name: sync, in: query, description: Also deletes the entries that the table lacks., schema: {type: boolean, default: false}}
        - {name: keep_blocks, in: query, description: A sync deletes only numbers., schema: {type: boolean, default: false}}
        - {name: prefix, in: query, description: "Nothing outside these changes. For a sync, the default is the token's.", schema: {type: array, items: {type: string}}}
        - {name: max_delete, in: query, description: The percentage of the entries that a sync may delete., schema: {type: number, minimum: 0, maximum: 100, default: 10}}
        - {name: dry_run, in: query, schema: {type: boolean, default: false}}
        - {name: reason, in: query, schema: {$ref: "#/components/schemas/Reason"}}
        - {name: urgent, in: query, schema: {$ref: "#/components/schemas/Urgent"}}
      requestBody:
        required: true
        content:
          text/csv: {schema: {type: string}}
          application/gzip: {schema: {type: string, format: binary}}
      responses:
        "200":
          description: Counts of entries and routes. Unless it was a dry run, the change is durable, and in the DNS.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [new, changed, same, deleted, warnings]
                properties:
                  new: {type: integer}
                  changed: {type: integer}
                  same: {type: integer}
                  deleted: {type: integer}
                  warnings: {type: array, items: {type: string}}
                  serial: {$ref: "#/components/schemas/Serial"}
        default: {$ref: "#/components/responses/Problem"}

  /zones/{zone}/export:
    get:
      operationId: exportZone
      summary: A zone's numbers as a table, or all of it as a zone file
      parameters:
        - $ref: "#/components/parameters/zone"
        - {name: format, in: query, schema: {type: string, enum: [csv, zone], default: csv}}
      responses:
        "200":
          description: The file.
          content:
            text/csv: {schema: {type: string}}
            text/dns: {schema: {type: string}}
        default: {$ref: "#/components/responses/Problem"}

  /backup:
    get:
      operationId: backUp
      summary: The databases of the zones and the accounts, while updates go on
      parameters:
        - {$ref: "#/components/parameters/inZone"}
        - name: keys
          in: query
          description: Adds the DNSSEC keys. Only the admin token may ask for them.
          schema: {type: boolean, default: false}
      responses:
        "200":
          description: An archive of database files. The accounts are in it unless one zone is meant.
          headers:
            Waypost-Zones-Left-Out:
              description: How many secondaries have no copy yet, if any. NOTES.txt in the archive names them.
              schema: {type: integer}
          content: {application/x-tar: {schema: {type: string, format: binary}}}
        default: {$ref: "#/components/responses/Problem"}

  /attention:
    get:
      operationId: attention
      summary: What needs attention among the token's zones
      description: It asks the secondaries for their serials, for up to two seconds.
      responses:
        "200":
          description: The first 20 concerns of each kind, the gravest first.
          content: {application/json: {schema: {$ref: "#/components/schemas/Attention"}}}
        "304": {$ref: "#/components/responses/NotModified"}
        default: {$ref: "#/components/responses/Problem"}

  /trail:
    get:
      operationId: listEvents
      summary: The audit trail, newest first
      parameters:
        - {name: action, in: query, description: Keep this kind of event., schema: {type: string}}
        - {name: q, in: query, description: "Keep those with this text in `who`, `from` or `what`.", schema: {type: string}}
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page.
          content:
            application/json:
              schema:
                type: object
                required: [items]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/Event"}}
                  next: {$ref: "#/components/schemas/Cursor"}
        "304": {$ref: "#/components/responses/NotModified"}
        default: {$ref: "#/components/responses/Problem"}

  /tokens:
    get:
      operationId: listTokens
      summary: The tokens, by name
      parameters:
        - $ref: "#/components/parameters/cursor"
        - $ref: "#/components/parameters/limit"
      responses:
        "200":
          description: A page.
          content:
            application/json:
              schema:
                type: object
                required: [items]
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/Token"}}
                  next: {$ref: "#/components/schemas/Cursor"}
        "304": {$ref: "#/components/responses/NotModified"}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createToken
      summary: Make a token
      description: Its text is in this reply alone, so a retry gets 409.
      parameters: [{$ref: "#/components/parameters/key"}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name]
              properties:
                name: {type: string, maxLength: 200}
                zone: {type: string, description: Limit it to this zone.}
                prefix: {type: string, description: Limit it to the numbers that start so., example: "+420602"}
                read_only: {type: boolean}
                expires: {type: string, description: "A time as in RFC 3339, or the last day on which it works.", example: "2031-12-31"}
      responses:
        "201":
          description: The token.
          content: {application/json: {schema: {$ref: "#/components/schemas/Token"}}}
        default: {$ref: "#/components/responses/Problem"}

  /tokens/{id}:
    delete:
      operationId: revokeToken
      summary: Revoke a token, and end its sessions
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
        - $ref: "#/components/parameters/key"
      responses:
        "204": {description: It is revoked.}
        default: {$ref: "#/components/responses/Problem"}

components:
  securitySchemes:
    token: {type: http, scheme: bearer}

  parameters:
    identifier:
      name: identifier
      in: path
      required: true
      description: A phone number, or a text that starts with `tel:`, `enum:`, `isbn:`, `ean:`, `plate:`, `infra:` or `isn:`. A block ends with `*`.
      schema: {type: string, example: "+420222745111"}
    region: {name: region, in: query, description: The country in which a number without + is dialled., schema: {type: string, example: CZ}}
    prefix: {name: prefix, in: query, description: Only the numbers that start so., schema: {type: string, example: "+420602"}}
    zone: {name: zone, in: path, required: true, description: As the list of zones has it., schema: {type: string, example: e164.arpa}}
    inZone: {name: zone, in: query, description: Only this zone. It chooses between zones that can hold the same number., schema: {type: string}}
    cursor: {name: cursor, in: query, description: The `next` of the page before., schema: {type: string}}
    limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
    key: {name: Idempotency-Key, in: header, description: Any text that the token has not used for another request., schema: {type: string, maxLength: 255}}
    ifMatch: {name: If-Match, in: header, description: Fail with 412 unless the ETag is still this., schema: {type: string}}
    ifNoneMatch: {name: If-None-Match, in: header, description: "With `*`, fail with 412 if it exists.", schema: {type: string}}

  responses:
    NotModified: {description: The ETag is still that of `If-None-Match`.}
    Outcome:
      description: The change is durable, and in the DNS.
      content:
        application/json:
          schema:
            type: object
            additionalProperties: false
            required: [zone, serial, deleted, added]
            properties:
              zone: {type: string}
              serial: {$ref: "#/components/schemas/Serial"}
              deleted: {type: integer}
              added: {type: integer}
              warnings: {type: array, items: {type: string}, description: What may not be as it was meant.}
    Account:
      description: The account. Its ETag is for `If-Match` on this path.
      content: {application/json: {schema: {$ref: "#/components/schemas/Account"}}}
    Problem:
      description: |
        A failure. Nothing was changed, except that after 503 a change may have been made: send it again with its key.
      content:
        application/json:
          schema:
            type: object
            required: [code, error]
            properties:
              error: {type: string, description: For people.}
              code:
                type: string
                description: |
                  400 invalid, unsafe_uri, bad_password, outside_zones; 401 unauthenticated; 403 forbidden, affects_others, insecure, refused;
                  404 not_found, delegated; 405 bad_method; 409 exists, secondary, fixed, history_too_short; 412 changed; 413 too_large;
                  422 key_reused; 429 too_many_requests; 500 internal; 502 dns_failed; 503 unavailable.

  schemas:
    Cursor: {type: string}
    Serial: {type: integer, format: int64, minimum: 0, maximum: 4294967295}
    Reason: {type: string, maxLength: 200, description: For the history.}
    Urgent: {type: boolean, description: "Commit at once, whatever the zone's `batch` says. The history marks it."}
    Service:
      type: object
      additionalProperties: false
      properties:
        uri: {type: string, description: "In a block it may have `{number}` and `{digits}`.", example: "sip:desk@example.org"}
        service: {type: string, description: By default it follows from the URI's scheme., example: E2U+sip}
        order: {type: integer, minimum: 0, maximum: 65535, default: 100}
        preference: {type: integer, minimum: 0, maximum: 65535, default: 10}
        role: {type: string, description: "For goods, books and vehicles."}
        flags: {type: string, description: "This and the next two are for a record with no URI, with the escapes of a zone file."}
        regexp: {type: string}
        replacement: {type: string}
    Findings:
      type: object
      additionalProperties: false
      required: [name, services]
      properties:
        name: {type: string}
        services: {type: array, items: {$ref: "#/components/schemas/Service"}}
        pointers:
          type: array
          description: Rules that end with a domain name.
          items:
            type: object
            properties:
              flag: {type: string, enum: [s, a, p]}
              target: {type: string}
              service: {type: string}
              order: {type: integer}
              preference: {type: integer}
              role: {type: string}
        entry:
          type: object
          description: The entry of a live zone that has answered. Only a token that reaches the number gets this.
          required: [zone]
          properties:
            identifier: {type: string, description: The number or its block. A wildcard has none.}
            zone: {type: string}
            route: {type: string}
    Route:
      type: object
      additionalProperties: false
      required: [route, ttl, services]
      properties:
        route: {type: string}
        ttl: {type: integer}
        services: {type: array, items: {$ref: "#/components/schemas/Service"}}
    Number:
      type: object
      additionalProperties: false
      required: [identifier, name, zone, ttl, services]
      properties:
        identifier: {type: string}
        name: {type: string}
        zone: {type: string}
        ttl: {type: integer}
        services: {type: array, items: {$ref: "#/components/schemas/Service"}}
        route: {type: string, description: The route that the number names. It then has no services of its own.}
    Account:
      type: object
      additionalProperties: false
      required: [identifier, zone, holder, contact, valid_until, validated, has_password, created]
      properties:
        identifier: {type: string}
        zone: {type: string}
        holder: {type: string}
        contact: {type: string}
        valid_until: {type: string, format: date}
        validated: {type: boolean}
        has_password: {type: boolean}
        created: {type: string, format: date-time}
    Zone:
      type: object
      additionalProperties: false
      required: [zone, role, serial, records, bytes, blocks, signing]
      properties:
        zone: {type: string}
        role: {type: string, enum: [primary, secondary]}
        error: {type: string, description: Why the zone is not served now.}
        failed: {type: boolean, description: The zone could not be loaded.}
        serial: {$ref: "#/components/schemas/Serial"}
        records: {type: integer}
        bytes: {type: integer, format: int64}
        blocks: {type: boolean}
        signing:
          type: object
          additionalProperties: false
          required: [state]
          properties:
            state: {type: string, enum: [unsigned, signing, signed, signed_elsewhere]}
            chain: {type: string, enum: [NSEC, NSEC3]}
            key_tags: {type: array, items: {type: integer}}
            expires: {type: string, format: date-time, description: The end of the first signature at the apex.}
        secondaries:
          type: array
          description: Those that get NOTIFY.
          items:
            type: object
            additionalProperties: false
            required: [address, state, serial]
            properties:
              address: {type: string}
              state: {type: string, enum: [current, behind, ahead, unreachable]}
              error: {type: string}
              serial: {$ref: "#/components/schemas/Serial"}
              lag_seconds: {type: number, description: "The age of the oldest change that it lacks, if the history has that."}
    Record:
      type: object
      additionalProperties: false
      required: [name, type, ttl, data]
      properties:
        name: {type: string}
        type: {type: string}
        ttl: {type: integer}
        data: {type: string}
    Change:
      type: object
      additionalProperties: false
      description: Signatures and their chain are left out.
      required: [serial, previous_serial, time, who, from, reason, urgent, deleted, added, deleted_count, added_count]
      properties:
        serial: {$ref: "#/components/schemas/Serial"}
        previous_serial: {$ref: "#/components/schemas/Serial"}
        time: {type: string, format: date-time}
        who: {type: string}
        from: {type: string}
        reason: {type: string}
        urgent: {type: boolean}
        deleted: {type: array, items: {$ref: "#/components/schemas/Record"}}
        added: {type: array, items: {$ref: "#/components/schemas/Record"}}
        deleted_count: {type: integer}
        added_count: {type: integer}
    Token:
      type: object
      additionalProperties: false
      required: [id, name, created]
      properties:
        id: {type: string}
        name: {type: string}
        created: {type: string, format: date-time}
        zone: {type: string}
        prefix: {type: string}
        read_only: {type: boolean}
        expires: {type: string, format: date-time}
        token: {type: string, description: Only when it is made.}
    Keys:
      type: object
      additionalProperties: false
      required: [ds, keys, rollover]
      properties:
        ds: {type: string, description: The record that the parent should have.}
        rollover: {type: string, enum: [settled, spreading, awaiting_ds, retiring]}
        keys:
          type: array
          items:
            type: object
            required: [tag, role, state, algorithm]
            properties:
              tag: {type: integer}
              role: {type: string, enum: [KSK, ZSK]}
              state: {type: string, enum: [active, published, unused]}
              algorithm: {type: string}
              retires: {type: string, format: date-time}
    Attention:
      type: object
      additionalProperties: false
      required: [zones, concerns, omitted, unchecked]
      properties:
        zones: {type: integer}
        omitted: {type: integer}
        unchecked: {type: integer, description: The copies at secondaries that were not asked for in time.}
        concerns:
          type: array
          items:
            type: object
            required: [kind, zone]
            properties:
              kind:
                type: string
                enum: [unserved, signatures_expire, copy_expires, file_stale, secondary_unreachable, secondary_ahead, secondary_behind]
              zone: {type: string}
              detail: {type: string, description: "An error, a time or the address of a secondary."}
    Event:
      type: object
      additionalProperties: false
      required: [number, time, action, who, from, what]
      properties:
        number: {type: integer, format: int64}
        time: {type: string, format: date-time}
        action:
          type: string
          enum: [signed_in, signed_out, sign_in_failed, token_created, token_revoked, account_created, account_changed,
            account_removed, password_changed, zone_created, zone_withdrawn, backup_taken]
        who: {type: string}
        from: {type: string}
        what: {type: string}
