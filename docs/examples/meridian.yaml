# One node of three. Each key is a flag of `meridian start`.
data: /var/lib/meridian
zone: a
region: eu-west

# The node's certificate must be for the name in rpc.
sql: 0.0.0.0:15432
rpc: a.example.com:15433
http: 0.0.0.0:15480

# Every node but the first, which founds the universe, joins through another.
# join: [a.example.com:15433]

# From `meridian certs`. The user meridian must be able to read these.
certs: /etc/meridian/certs
# Only the first node needs this, and only at its first start.
password-file: /etc/meridian/password

cache-mib: 2048
log-format: json
