format: 1
role: member
id: shop
parent: {address: 'tcp://127.0.0.1:5556', key: d991aeaddf316fec254d4c9e9d8e3943ace8a7fd87b6df0d575b34ea3524474a}
daily_at: '13:00'
patience_seconds: 180
solver: highs
