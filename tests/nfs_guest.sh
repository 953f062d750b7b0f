# The first process of the guest that private_nfs.py starts. Every mount here is the guest's own.
mount -n -t proc proc /proc
grep -q 'User Mode Linux' /proc/cpuinfo || { echo "this is for the guest only"; exit 1; }
mount -n -t sysfs sys /sys
mount -n -t devtmpfs dev /dev 2>/dev/null
ln -s /proc/self/fd /dev/fd
mkdir -p /dev/shm
for folder in /run /var/lib /mnt /dev/shm; do mount -n -t tmpfs tmpfs $folder; done
ip link set lo up
hostname localhost

mkdir -p /run/lib/modules /run/rpcbind /var/lib/nfs/{v4recovery,sm,sm.bak} /mnt/{host,server,shared,{a,b}{3,4,lazy}}
mount -n -t hostfs none /mnt/host -o "$EXCHANGE"
cp -r "/usr/lib/uml/modules/$(uname -r)" /run/lib/modules/
depmod -b /run 2>/dev/null
modprobe -d /run -a nfsd nfsv3 nfsv4

touch /var/lib/nfs/{etab,rmtab}
mount -n -t tmpfs -o size=24m tmpfs /mnt/server
mount -n -t nfsd nfsd /proc/fs/nfsd
echo 10 | tee /proc/fs/nfsd/nfsv4{grace,lease}time >/dev/null
exportfs -i -o rw,no_root_squash,fsid=0,insecure,no_subtree_check 127.0.0.1:/mnt/server
chown _rpc /run/rpcbind
rpcbind -f &
sleep 1
rpc.mountd -p 20048
rpc.nfsd 2
sleep 11 & grace=$!  # the server's grace period

# A host name and an address for each client keep the two from sharing a cache.
address=0
for client in a b; do
  address=$((address + 1))
  three=vers=3,nolock,nosharecache,addr=127.0.0.1,port=2049,mountport=20048,proto=tcp,mountproto=tcp
  mount -n -i -t nfs 127.0.0.1:/mnt/server /mnt/${client}3 -o $three
  mount -n -i -t nfs 127.0.0.1:/mnt/server /mnt/${client}lazy -o $three,nocto,actimeo=600
  unshare -u sh -c 'hostname "node$0"; exec "$@"' $client mount -n -i -t nfs 127.0.0.$address:/ /mnt/${client}4 \
    -o vers=4.2,nosharecache,addr=127.0.0.$address,clientaddr=127.0.0.1
done

if [ "$(grep -c ' /mnt/[ab][34lazy]* nfs' /proc/mounts)" = 6 ]; then
  wait $grace
  HOME=/run TMPDIR=/run PYTHONDONTWRITEBYTECODE=1 python "$(dirname "$0")/nfs_clients.py"
fi
echo o > /proc/sysrq-trigger
sleep 5
