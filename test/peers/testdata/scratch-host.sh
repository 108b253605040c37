# Prepares a mount namespace for installing the package. What is written to the system's directories goes to memory.
mount -t tmpfs none /run
for directory in /etc /usr /var; do
    mkdir -p "/run/layers$directory/upper" "/run/layers$directory/work"
    mount -t overlay overlay \
        -o "lowerdir=$directory,upperdir=/run/layers$directory/upper,workdir=/run/layers$directory/work" "$directory"
done

unit=/lib/systemd/system/waypost.service
setting() { sed -n "s/^$1=//p" "$unit"; }

# Runs a command line of the unit with its user, directory and capabilities.
as_the_unit() {
    local capabilities
    capabilities=$(setting AmbientCapabilities | tr 'A-Z ' 'a-z,' | sed 's/cap_/+/g')
    cd "$(setting WorkingDirectory)"
    exec setpriv --reuid "$(setting User)" --regid "$(setting User)" --clear-groups --no-new-privs \
        --inh-caps "$capabilities" --ambient-caps "$capabilities" sh -c "exec ${1//\$\$/\$}"
}

# No service manager runs here. This has systemd verify the unit, and then carries out its commands.
systemctl() {
    case $1 in
    enable | start)
        systemd-analyze verify "$unit"
        (as_the_unit "$(setting ExecStart)") &
        export MAINPID=$!
        ;;
    reload)
        setting ExecReload | while read -r line; do (as_the_unit "$line") || exit; done
        ;;
    stop)
        kill "$MAINPID"
        wait "$MAINPID"
        ;;
    esac
}
