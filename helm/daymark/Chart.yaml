apiVersion: v2
name: daymark
description: Runs one Daymark pipeline, which turns Kafka events into windowed totals that are right in any time zone
type: application
version: 0.1.0
appVersion: 0.1.0
keywords: [kafka, mysql, stream-processing, time-zones]
